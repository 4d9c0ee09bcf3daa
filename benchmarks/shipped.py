"""The shipped models' scores: on edited text, without capitals or accents, and on other genres.

A model reads each text once. An encoder's vectors are kept on disk, so a second run is quick.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path
from statistics import fmean

import etiqueta
from benchmarks.common import ROOT, SELECTIVE, argument_parser, bosque, f1, print_table
from benchmarks.everyday import faults, read_cases
from checkpoints.pt_lexicon import morphobr
from checkpoints.pt_texts import lines
from etiqueta.encoders.cache import keeping_vectors
from etiqueta.evaluation.scores import feature_scores
from etiqueta.formats import read_documents
from etiqueta.text.document import (
    BLANK,
    ENTITIES,
    FEATS,
    LABEL,
    LEMMA,
    NOUN_PHRASES,
    POS,
    WORD,
    Document,
)
from etiqueta.text.normalization import without_accents
from etiqueta.text.schemes import label_chunks

Row = tuple[str, float | str]

_RESPELLINGS: dict[str, Callable[[str], str]] = {
    "lower-cased": str.lower,
    "upper-cased": str.upper,
    "without accents": without_accents,
}
_CASES = {"everyday": "cases.jsonl", "morphology": "morphology_cases.jsonl"}
_OTHER_TREEBANKS = ("DANTEStocks", "PetroGold", "Porttinari")


def respelled(document: Document, change: Callable[[str], str]) -> Document:
    """A letter at a time, so that the offsets of the gold spans still hold."""
    table = {ord(old): new for old in set(document.text) if len(new := change(old)) == 1}
    columns = dict(document.columns)
    if document.is_tokenized:
        columns[WORD] = [word.translate(table) for word in columns[WORD]]
    return replace(document, text=document.text.translate(table), columns=columns)


def column(documents: Iterable[Document], name: str) -> list[str]:
    return [value for document in documents for value in document.columns[name]]


def keeping(document: Document, *names: str, **added: list[str]) -> Document:
    """A copy with no other columns."""
    columns = {name: document.columns[name] for name in names} | added
    return replace(document, columns=columns, spans={}, source=None)


def answers(nlp: etiqueta.Tagger, gold: Sequence[Document]) -> list[Document]:
    """The model sees only the words."""
    return list(nlp.pipe([keeping(each, WORD) for each in gold], confidence=False))


def agreement(name: str, found: Sequence[str], gold: Sequence[str]) -> float:
    """In per cent. A word that the treebank gives no lemma is not counted for lemmas."""
    pairs = zip(found, gold, strict=True)
    return 100 * fmean(ours == theirs for ours, theirs in pairs if (name, theirs) != (LEMMA, BLANK))


def word_rows(gold: list[Document], found: list[Document]) -> Iterator[Row]:
    for title, name in (("UPOS", POS), ("lemmas", LEMMA), ("features", FEATS)):
        if name in found[0].columns:
            yield f"Bosque {title}", agreement(name, column(found, name), column(gold, name))
    if FEATS in found[0].columns:
        universal = feature_scores(column(found, FEATS), column(gold, FEATS))[1]
        yield "Bosque features, universal attributes only", 100 * universal


def robustness_rows(tagger: etiqueta.Tagger, gold: list[Document], corpora: Path) -> Iterator[Row]:
    texts = {
        f"Bosque UPOS, {name}": [respelled(document, change) for document in gold]
        for name, change in _RESPELLINGS.items()
    }
    for name in _OTHER_TREEBANKS:
        path = corpora / "ud" / f"pt_{name.lower()}-ud-dev.conllu"
        texts[f"{name} UPOS (dev set)"] = list(read_documents(path))
    for name, text in texts.items():
        yield name, agreement(POS, column(answers(tagger, text), POS), column(text, POS))


def phrase_rows(
    nlp: etiqueta.Tagger, gold: list[Document], found: list[Document], path: Path
) -> Iterator[Row]:
    """bosque-np has the words of Bosque in the same order, so the encoder need not read again."""
    phrases = list(read_documents(path))
    if column(phrases, WORD) != column(gold, WORD):
        raise SystemExit(f"{path} does not have the words of Bosque")
    labels = iter(column(phrases, LABEL))
    tagged = [keeping(x, WORD, POS, label=list(islice(labels, len(x.starts)))) for x in gold]
    yield "bosque-np F1, gold tags", 100 * nlp.evaluate(tagged, task=NOUN_PHRASES).f1
    lengths = [length for document in gold for length in document.lengths]
    sides = column(found, NOUN_PHRASES), column(phrases, LABEL)
    spans = (set(label_chunks(side, lengths).triples()) for side in sides)
    yield "bosque-np F1, predicted tags", f1(*spans)


def entity_rows(nlp: etiqueta.Tagger, folder: Path) -> Iterator[Row]:
    """The two scenarios' files have the same texts but for one, so `found` is shared."""

    def spans(documents: Iterable[Document]) -> set[tuple[int, int, int, str]]:
        return {(n, s.start, s.end, s.label) for n, x in enumerate(documents) for s in x.entities}

    total, selective = (
        list(read_documents(folder / f"MiniHAREM-{name}.json")) for name in ("total", "selective")
    )
    texts = dict.fromkeys(document.text for document in total + selective)
    found = dict(zip(texts, nlp.pipe(list(texts), confidence=False), strict=True))
    yield "Mini HAREM total F1", f1(spans(found[each.text] for each in total), spans(total))
    kept = {x for x in spans(found[each.text] for each in selective) if x[3] in SELECTIVE}
    yield "Mini HAREM selective F1", f1(kept, spans(selective))
    lowered = nlp.pipe([respelled(each, str.lower).text for each in total], confidence=False)
    yield "Mini HAREM total F1, lower-cased", f1(spans(lowered), spans(total))


def case_rows(nlp: etiqueta.Tagger, show: bool) -> Iterator[Row]:
    for name, file in _CASES.items():
        cases, passed = read_cases(ROOT / "tests" / "text" / file), 0
        for case, document in zip(cases, nlp.pipe([x["text"] for x in cases]), strict=True):
            passed += not (found := faults(document, case["expect"]))
            if found and show:
                print(f"{case['kind']}: {case['text']!r}: {'; '.join(found)}")
        yield f"{name} cases passed", f"{passed} of {len(cases)}"


@cache
def dictionary(corpora: Path) -> tuple[set[str], set[str]]:
    """All the words of MorphoBr, and those among them that are a lemma or a singular noun."""
    words, lemmas = set(), set()
    for form, lemma, tags in morphobr(corpora):
        words.add(form)
        lemmas.add(lemma)
        if tags[0] == "N" and "SG" in tags:
            lemmas.add(form)
    return words | lemmas, lemmas


def dictionary_row(nlp: etiqueta.Tagger, corpora: Path, split: str, show: bool) -> Row:
    """Half of the held-out lines are for tuning, and the other half for the manual."""
    words, lemmas = dictionary(corpora)
    texts = lines(corpora, "everyday", held_out=True)[split == "test" :: 2]
    pairs = [
        (word.form.lower(), word.lemma.lower())
        for document in nlp.pipe(texts, confidence=False)
        for word in document.words
        if word.pos in ("VERB", "AUX", "NOUN") and word.form.lower() in words
    ]
    strict = 100 * fmean(lemma in lemmas for _, lemma in pairs)
    print(f"Of {len(pairs):,} lemmas, {strict:.2f}% are MorphoBr's own lemmas or singular nouns.")
    for title, known in [("No word", words), ("No lemma or singular noun", lemmas)] * show:
        wrong = Counter(f"{form} > {lemma}" for form, lemma in pairs if lemma not in known)
        print(f"{title}:", ", ".join(f"{pair} ({count})" for pair, count in wrong.most_common()))
    share = 100 * fmean(lemma in words for _, lemma in pairs)
    return "lemmas of verbs and nouns that are dictionary words", share


def rows_of(nlp: etiqueta.Tagger, corpora: Path, split: str, show: bool) -> Iterator[Row]:
    gold = bosque(corpora, split)
    found = answers(nlp, gold)
    yield from word_rows(gold, found)
    if POS in nlp.taggers:
        yield from robustness_rows(nlp.taggers[POS], gold, corpora)
    if NOUN_PHRASES in nlp.taggers:
        yield from phrase_rows(nlp, gold, found, corpora / "bosque-np" / f"{split}.conll")
    if ENTITIES in nlp.taggers and split == "test":
        yield from entity_rows(nlp, corpora / "harem")
    yield from case_rows(nlp, show)
    if {POS, LEMMA} <= nlp.taggers.keys():
        yield dictionary_row(nlp, corpora, split, show)


@keeping_vectors()
def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("models", nargs="*", default=["pt", "pt-large"])
    parser.add_argument(
        "--split", default="test", choices=["dev", "test"], help="dev leaves out the Mini HAREM"
    )
    parser.add_argument("--failures", action="store_true", help="print failed cases and non-words")
    given = parser.parse_args()
    scores = []
    for name in given.models:
        print(f"{name}:", flush=True)
        nlp = etiqueta.load(name, given.device)
        scores.append(dict(rows_of(nlp, given.corpora, given.split, given.failures)))
    measures = dict.fromkeys(measure for each in scores for measure in each)
    rows = [[measure, *(each.get(measure, "") for each in scores)] for measure in measures]
    print_table("shipped", ["measure", *(f"`{name}`" for name in given.models)], rows, given.write)


if __name__ == "__main__":
    main()
