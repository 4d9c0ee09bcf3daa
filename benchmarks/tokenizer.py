"""Word and sentence F1 from raw text, and speed, of a tokenizer fitted on Bosque.

Each document's sentences are joined with spaces. As in the CoNLL 2018 shared task, a sentence or a
word is right when its offsets are, and a word of a multiword token needs the right form too.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

from benchmarks.common import print_table, read_bosque, timed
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


def f1(
    keys: Callable[[Document], set[Any]], found: Sequence[Document], gold: Sequence[Document]
) -> float:
    pairs = list(zip(map(keys, found), map(keys, gold), strict=True))
    return 200 * sum(len(a & b) for a, b in pairs) / sum(len(a) + len(b) for a, b in pairs)


def words_per_second(tokenizer: Tokenizer, texts: Sequence[str]) -> str:
    words, seconds = timed(lambda: len(tokenizer.batch(list(map(Document, texts))).starts))
    return f"{words / seconds:,.0f}"


def main() -> None:
    arguments, train, gold = read_bosque(__doc__)
    fitted, seconds = timed(lambda: Tokenizer.fit(train))
    texts = [document.text.replace("\n", " ") for document in train]
    rows = []
    for name, tokenizer in [
        ("rules alone", Tokenizer(fitted.conventions)),
        ("with the headline model", Tokenizer.from_state(fitted.state())),
    ]:
        speeds = [words_per_second(tokenizer, texts) for _ in range(2)]
        found = [tokenizer(document.text.replace("\n", " ")) for document in gold]
        rows.append([name, f1(word_keys, found, gold), f1(sentence_keys, found, gold), *speeds])
    print_table(
        f"Bosque {arguments.split}; speed on the training text as one batch; "
        f"fitted in {seconds:.1f} s",
        ["tokenizer", "word F1", "sentence F1", "words/s, empty cache", "words/s, full cache"],
        rows,
    )


if __name__ == "__main__":
    main()
