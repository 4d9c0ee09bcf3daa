"""Chunkers and transformation-based learning: scores, and speed beside NLTK's Brill trainer.

Beside NLTK, both learn from the same initial classifier with Ramshaw and Marcus's templates and a
threshold of 2. NLTK's rules always test the current tag, so ours get that term too. Chunkers read
gold tags, so their recipes' POS tagger is left out, and beside NLTK the lemmatizer too.
"""

from __future__ import annotations

from argparse import Namespace
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import etiqueta
from benchmarks.common import (
    POS_CORPORA,
    argument_parser,
    f1,
    first_words,
    in_own_process,
    print_table,
    timed,
)
from etiqueta.formats import read_documents
from etiqueta.text.schemes import chunk_labels, label_chunks

GOLD_TAGS = {"columns.pos": None, "trainer.enable_progress_bar": False}
BOSQUE_NP, CONLL = "bosque-np/{}.conll", "conll2000/{}.txt"
RUNS: list[tuple[str, str, str, dict[str, Any]]] = [
    ("np-tbl", "bosque-np", BOSQUE_NP, {}),
    ("np-crf", "bosque-np", BOSQUE_NP, {}),
    ("santos-c1", "CoNLL-2000, NP only", CONLL, {"categories": ["NP"]}),
    *((recipe, "CoNLL-2000, all chunks", CONLL, {}) for recipe in ("np-tbl", "np-crf")),
    ("pos-tbl", "Bosque", *POS_CORPORA["bosque"]),
    ("pos-tbl", "Mac-Morpho", *POS_CORPORA["mac-morpho"]),
]

# The offsets of each term: the tags beside the current one, then the words or their POS.
TAG_PATTERNS = [[], [[-1]], [[1]], [[-2], [-1]], [[1], [2]]]
PATTERNS = [[[0]], [[-1]], [[1]], [[-1], [0]], [[0], [1]], [[-1], [1]], [[-2], [-1]], [[1], [2]]]
PATTERNS += [[[-3, -2, -1]], [[1, 2, 3]]]
TEMPLATES = [
    [*(("tag", offsets) for offsets in tags), *((column, offsets) for offsets in pattern)]
    for column in ("pos", "word")
    for tags in TAG_PATTERNS
    for pattern in PATTERNS
]

Sentence = list[tuple[str, str, str]]


def train_and_test(recipe: str, path: str, data: dict[str, Any], device: str) -> list[object]:
    tagger = etiqueta.train(recipe, path.format("train"), device=device, data=data, **GOLD_TAGS)
    report = tagger.evaluate(path.format("test"))
    score = report.accuracy if tagger.task == "pos" else report.f1
    rules = len(tagger.model.rules) if tagger.model.family == "tbl" else ""
    return [100 * score, rules]


def chunked(path: Path) -> list[Sentence]:
    return [
        list(zip(*(each.columns[n][first:stop] for n in ("word", "pos", "label")), strict=True))
        for each in read_documents(path)
        for first, stop in each.sentence_bounds()
    ]


def span_f1(predicted: list[list[str]], gold: list[Sentence]) -> float:
    lengths = list(map(len, gold))
    ours = set(label_chunks([label for each in predicted for label in each], lengths).triples())
    theirs = set(label_chunks([row[2] for each in gold for row in each], lengths).triples())
    return f1(ours, theirs)


def our_run(training: list[Sentence], test: list[Sentence], bulk: Any, device: str) -> list[Any]:
    from etiqueta import train  # Before the clock starts.

    templates = [
        " ".join(["tag_0", *(f"{column}[{at[0]};{at[-1]}]" for column, at in template)])
        for template in TEMPLATES
    ]
    settings = {"model.templates": templates, "model.aliases.word": "word", "columns.lexeme": None}
    tagger, learning = timed(
        lambda: train("santos-c1", training, device=device, **settings, **GOLD_TAGS)
    )

    def tag(sentences: list[Sentence]) -> tuple[list[list[str]], float]:
        words, pos = ([[row[index] for row in each] for each in sentences] for index in (0, 1))
        return timed(lambda: tagger.tag_batch(words, pos=pos))

    _, tagging = tag(bulk)
    return [span_f1(tag(test)[0], test), len(tagger.model.rules), learning, tagging]


def nltk_run(training: list[Sentence], test: list[Sentence], bulk: Any) -> list[Any]:
    """NLTK's token is a (word, POS) pair here, and its tag the chunk label in IOB1."""
    from nltk.tag import BrillTaggerTrainer
    from nltk.tag.brill import Pos
    from nltk.tbl import Feature, Template

    class Form(Feature):
        extract_property = staticmethod(lambda tokens, index: tokens[index][0][0])

    class PartOfSpeech(Feature):
        extract_property = staticmethod(lambda tokens, index: tokens[index][0][1])

    class Lexicalised:
        def __init__(self) -> None:
            seen = defaultdict(Counter)
            for (word, pos), label in (pair for sentence in labelled for pair in sentence):
                seen[pos][label] += 1
                if pos == "ADP":
                    seen[word, pos][label] += 1
            self.best = {key: counts.most_common(1)[0][0] for key, counts in seen.items()}

        def tag(self, tokens: list[tuple[str, str]]) -> list[Any]:
            return [(each, self.best.get(each) or self.best.get(each[1], "O")) for each in tokens]

    def in_iob1(sentence: Sentence) -> list[Any]:
        labels = chunk_labels(label_chunks([row[2] for row in sentence]), [len(sentence)], "iob1")
        return [(row[:2], label) for row, label in zip(sentence, labels, strict=True)]

    features = {"tag": Pos, "word": Form, "pos": PartOfSpeech}
    templates = [Template(*(features[column](at) for column, at in each)) for each in TEMPLATES]
    labelled = list(map(in_iob1, training))
    tagger, learning = timed(
        lambda: BrillTaggerTrainer(Lexicalised(), templates).train(labelled, 10**6, min_score=2)
    )

    def tag(sentences: list[Sentence]) -> tuple[Any, float]:
        tokens = [[row[:2] for row in each] for each in sentences]
        return timed(lambda: tagger.tag_sents(tokens))

    predicted = [[label for _, label in each] for each in tag(test)[0]]
    return [span_f1(predicted, test), len(tagger.rules()), learning, tag(bulk)[1]]


def times(given: Namespace) -> None:
    whole, test = (chunked(given.corpora / BOSQUE_NP.format(split)) for split in ("train", "test"))
    training, bulk = first_words(whole, given.training_words), first_words(whole, given.words)
    ours = in_own_process(our_run, training, test, bulk, given.device)
    theirs = in_own_process(nltk_run, training, test, bulk)
    ratios = [f"{peer / own:.1f}×" for own, peer in zip(ours[2:], theirs[2:], strict=True)]
    header = ["system", "F1", "rules", f"training on {given.training_words:,} words, s"]
    header.append(f"tagging {given.words:,} words, s")
    rows = [["etiqueta", *ours], ["NLTK", *theirs], ["ratio", "", "", *ratios]]
    print_table("tbl-times", header, rows, given.write)


def scores(given: Namespace) -> None:
    rows = [
        [
            f"`{recipe}`",
            name,
            *train_and_test(recipe, f"{given.corpora}/{path}", data, given.device),
        ]
        for recipe, name, path, data in RUNS
    ]
    print_table("tbl-scores", ["recipe", "corpus", "F1 or accuracy", "rules"], rows, given.write)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("part", choices=["scores", "times"])
    parser.add_argument(
        "--training-words", type=int, default=20_000, help="NLTK needs minutes for 100,000"
    )
    parser.add_argument("--words", type=int, default=100_000, help="to time tagging on")
    given = parser.parse_args()
    (scores if given.part == "scores" else times)(given)


if __name__ == "__main__":
    main()
