"""`pt` beside spaCy's `pt_core_news_md` without its parser: scores on Bosque, and times.

Install spaCy's model as its own documentation says, or give its folder as `--spacy`.
"""

from __future__ import annotations

import tempfile
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable
from functools import partial
from itertools import compress, pairwise
from pathlib import Path
from typing import Any

import etiqueta
from benchmarks.checkouts import run_side, time_checkout, write_sentences
from benchmarks.common import ROOT, argument_parser, bosque, in_turns, print_table, write_text
from benchmarks.shipped import agreement, answers, column
from etiqueta.text.document import BLANK, FEATS, LEMMA, POS, WORD, Document

Columns = dict[str, list[str]]
Unit = tuple[str, int, int]
"""A word or a written token, with its offsets."""


def words(document: Document) -> list[Unit]:
    return list(zip(document.columns[WORD], document.starts, document.ends, strict=True))


def tokens(document: Document) -> dict[Unit, int]:
    """The written tokens, each with its number of words: two for `do`."""
    return Counter((document.text[start:end], start, end) for _, start, end in words(document))


def spacy_columns(nlp: Any, documents: Iterable[list[Unit]]) -> Columns:
    from spacy.tokens import Doc

    def as_doc(units: list[Unit]) -> Doc:
        spaces = [left[2] != right[1] for left, right in pairwise(units)]
        return Doc(nlp.vocab, [unit[0] for unit in units], [*spaces, False])

    found = [word for doc in nlp.pipe(map(as_doc, documents), disable=["ner"]) for word in doc]
    return {
        POS: [word.pos_ for word in found],
        FEATS: [str(word.morph) or BLANK for word in found],
        LEMMA: [word.lemma_ for word in found],
    }


def scores(given: Namespace) -> None:
    from benchmarks.spacy_side import load

    gold, peer = bosque(given.corpora, given.split)[: given.documents], load(given.spacy)
    written = list(map(tokens, gold))
    sizes = [size for each in written for size in each.values()]
    is_plain_token = [size == 1 for size in sizes]
    is_plain_word = [size == 1 for size in sizes for _ in range(size)]

    def columns(documents: list[Document]) -> Columns:
        return {name: column(documents, name) for name in (POS, FEATS, LEMMA)}

    def only(found: Columns, is_kept: list[bool]) -> Columns:
        return {name: list(compress(values, is_kept)) for name, values in found.items()}

    def row(found: Columns, truth: Columns) -> list[float]:
        return [agreement(name, found[name], truth[name]) for name in truth]

    ours = only(columns(answers(etiqueta.load(given.model, given.device), gold)), is_plain_word)
    theirs = only(spacy_columns(peer, map(list, written)), is_plain_token)
    plain = only(columns(gold), is_plain_word)
    rows = [
        ["outside contractions", f"`{given.model}`", *row(ours, plain)],
        ["outside contractions", "spaCy", *row(theirs, plain)],
        ["all", "spaCy", *row(spacy_columns(peer, map(words, gold)), columns(gold))],
    ]
    header = ["words scored", "system", "UPOS", "features", "lemmas"]
    print_table("spacy-scores", header, rows, given.write)


def times(given: Namespace) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        text, lines = Path(folder, "text.txt"), Path(folder, "lines.txt")
        write_text(given.corpora, given.words, text)
        write_sentences(given.corpora, given.sentences, lines)
        for name, step, path in [
            (f"{given.words:,} words through `pipe`", "corpus", text),
            (f"{given.sentences} sentences, one at a time", "sentences", lines),
        ]:
            sides = [
                partial(time_checkout, ROOT, step, given.model, path),
                partial(run_side, "spacy_side.py", step, given.spacy, path),
            ]
            ours, theirs = in_turns(sides, given.repeats)
            rows.append([name, ours, theirs, f"{theirs / ours:.1f}×"])
    print_table("spacy-times", ["seconds", f"`{given.model}`", "spaCy", "ratio"], rows, given.write)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("part", choices=["scores", "times"])
    parser.add_argument("--model", default="pt")
    parser.add_argument("--spacy", default="pt_core_news_md", help="its name, or its folder")
    parser.add_argument("--split", default="test", choices=["dev", "test"])
    parser.add_argument("--documents", type=int, help="score only the first so many")
    parser.add_argument("--words", type=int, default=200_000)
    parser.add_argument("--sentences", type=int, default=300)
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    (scores if given.part == "scores" else times)(given)


if __name__ == "__main__":
    main()
