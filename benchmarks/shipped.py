"""A model's accuracy on edited text, on text without capitals or accents, and on other genres."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import etiqueta
from benchmarks.common import argument_parser, print_table
from benchmarks.everyday import faults, read_cases
from etiqueta.formats import read_documents
from etiqueta.text.document import ENTITIES, FEATS, LEMMA, NOUN_PHRASES, POS, WORD, Document
from etiqueta.text.normalization import without_accents

Row = tuple[str, float | None]

_RESPELLINGS: dict[str, Callable[[str], str]] = {
    "lower-cased": str.lower,
    "upper-cased": str.upper,
    "without accents": without_accents,
}
_CASES = Path(__file__).parents[1] / "tests" / "text" / "cases.jsonl"
_OTHER_TREEBANKS = ("DANTEStocks", "PetroGold", "Porttinari")


def respelled(document: Document, change: Callable[[str], str]) -> Document:
    """A letter at a time, so that the offsets of the gold spans still hold."""
    table = {ord(old): new for old in set(document.text) if len(new := change(old)) == 1}
    columns = dict(document.columns)
    if document.is_tokenized:
        columns[WORD] = [word.translate(table) for word in columns[WORD]]
    return replace(document, text=document.text.translate(table), columns=columns)


def tag_rows(nlp: etiqueta.Tagger, corpora: Path, split: str) -> Iterator[Row]:
    """With the treebanks' own words. Lemmas and features read predicted parts of speech."""
    bosque = list(read_documents(corpora / "bosque" / f"pt_bosque-ud-{split}.conllu"))
    yield "Bosque UPOS", nlp.evaluate(bosque, task=POS).accuracy
    for name, task in (("lemmas", LEMMA), ("features", FEATS)):
        if task in nlp.taggers:
            report = nlp.evaluate(bosque, task=task, predict_inputs=True)
            yield f"Bosque {name}", report.accuracy
            if report.universal_accuracy is not None:
                yield f"Bosque {name}, universal attributes only", report.universal_accuracy
    for name, change in _RESPELLINGS.items():
        changed = [respelled(document, change) for document in bosque]
        yield f"Bosque UPOS, {name}", nlp.evaluate(changed, task=POS).accuracy
    for name in _OTHER_TREEBANKS:
        path = corpora / "ud" / f"pt_{name.lower()}-ud-dev.conllu"
        yield f"{name} UPOS (dev set)", nlp.evaluate(path, task=POS).accuracy


def entity_rows(nlp: etiqueta.Tagger, path: Path, name: str) -> Iterator[Row]:
    """From raw text."""
    harem = list(read_documents(path))
    yield f"{name} F1", nlp.evaluate(harem, task=ENTITIES).f1
    lowered = [respelled(document, str.lower) for document in harem]
    yield f"{name} F1, lower-cased", nlp.evaluate(lowered, task=ENTITIES).f1


def everyday_row(nlp: etiqueta.Tagger, path: Path, show: bool) -> Row:
    cases = read_cases(path)
    found = [faults(nlp(case["text"]), case["expect"]) for case in cases]
    for case, own in zip(cases, found, strict=True):
        if own and show:
            print(f"{case['kind']}: {case['text']!r}: {'; '.join(own)}")
    passed = found.count([])
    return f"everyday cases passed ({passed} of {len(cases)})", passed / len(cases)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("model", nargs="?", default="pt")
    parser.add_argument(
        "--split", default="test", choices=["dev", "test"], help="dev leaves out the Mini HAREM"
    )
    parser.add_argument("--cases", type=Path, default=_CASES, help="everyday cases, as JSON lines")
    parser.add_argument("--failures", action="store_true", help="print the cases that fail")
    arguments = parser.parse_args()
    nlp, corpora = etiqueta.load(arguments.model, arguments.device), arguments.corpora
    rows = list(tag_rows(nlp, corpora, arguments.split)) if POS in nlp.taggers else []
    if NOUN_PHRASES in nlp.taggers:
        path = corpora / "bosque-np" / f"{arguments.split}.conll"
        rows.append(("bosque-np F1, gold tags", nlp.evaluate(path, task=NOUN_PHRASES).f1))
    if ENTITIES in nlp.taggers and arguments.split == "test":
        rows += entity_rows(nlp, corpora / "harem" / "MiniHAREM-total.json", "Mini HAREM total")
    rows.append(everyday_row(nlp, arguments.cases, arguments.failures))
    scores = [(name, 100 * (score or 0.0)) for name, score in rows]
    print_table(f"{arguments.model}, {arguments.split} splits (%)", ["measure", "score"], scores)


if __name__ == "__main__":
    main()
