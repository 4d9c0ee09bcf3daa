"""Word and sentence F1 from raw text, of a tokenizer fitted on Bosque.

Each document's sentences are joined with spaces. As in the CoNLL 2018 shared task, a sentence or a
word is right when its offsets are, and a word of a multiword token needs the right form too.
"""

from __future__ import annotations

from itertools import groupby
from typing import Any

from benchmarks.common import argument_parser, bosque, f1, print_table
from etiqueta.text.document import Document
from etiqueta.text.tokenizer import Tokenizer


def word_keys(document: Document) -> set[Any]:
    keys: set[Any] = set()
    for span, group in groupby(document.words, lambda word: (word.start, word.end)):
        forms = [word.form.lower() for word in group]
        keys.update([span] if len(forms) == 1 else [(span, *each) for each in enumerate(forms)])
    return keys


def sentence_keys(document: Document) -> set[Any]:
    return {(sentence.start, sentence.end) for sentence in document.sentences}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--split", default="test", choices=["dev", "test"])
    given = parser.parse_args()
    fitted, gold = Tokenizer.fit(bosque(given.corpora, "train")), bosque(given.corpora, given.split)
    rows = []
    for name, tokenizer in [
        ("rules alone", Tokenizer(fitted.conventions)),
        ("with the model of headlines", fitted),
    ]:
        sides = [tokenizer(document.text.replace("\n", " ")) for document in gold], gold
        scores = (
            f1(*({(n, key) for n, each in enumerate(side) for key in keys(each)} for side in sides))
            for keys in (word_keys, sentence_keys)
        )
        rows.append([name, *scores])
    print_table("tokenizer", ["tokenizer", "word F1", "sentence F1"], rows, given.write)


if __name__ == "__main__":
    main()
