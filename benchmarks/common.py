"""What the benchmark scripts share: finding corpora, timing, and printing tables."""

from __future__ import annotations

import argparse
import gc
import multiprocessing
import re
import resource
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle
from pathlib import Path
from typing import Any, TypeVar

from etiqueta.corpus import Labelling, load_corpus
from etiqueta.formats import ReadOptions, read_documents
from etiqueta.text.document import LABEL, POS, WORD, Document
from etiqueta.text.tokenizer import Tokenizer

T = TypeVar("T")
Tagged = list[list[tuple[str, str]]]

POS_CORPORA: dict[str, tuple[str, dict[str, str]]] = {
    "bosque": ("bosque/pt_bosque-ud-{}.conllu", {}),
    "bosque-feats": ("bosque/pt_bosque-ud-{}.conllu", {"label": "pos+feats"}),
    "mac-morpho": ("mac-morpho/{}", {"cut": "|"}),
}


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    default = Path(__file__).parents[2] / "shared" / "corpora"
    parser.add_argument(
        "--corpora", type=Path, default=default, help="laid out as in data/README.md"
    )
    parser.add_argument("--device", default="cpu")
    return parser


def read_bosque(
    description: str | None,
) -> tuple[argparse.Namespace, list[Document], list[Document]]:
    """The command line, the training split, and the split to score."""
    parser = argument_parser(description)
    parser.add_argument("--split", default="test", choices=["dev", "test"])
    arguments = parser.parse_args()
    train, gold = (
        list(read_documents(arguments.corpora / POS_CORPORA["bosque"][0].format(split)))
        for split in ("train", arguments.split)
    )
    return arguments, train, gold


def tagged_sentences(corpora: Path, name: str, split: str) -> Tagged:
    """One split of a corpus in POS_CORPORA, as (word, label) pairs."""
    pattern, labelling = POS_CORPORA[name]
    path = corpora / pattern.format(split)
    documents = load_corpus(path, POS, Labelling(**labelling), Tokenizer(), ReadOptions())  # type: ignore[arg-type]
    return [
        list(zip(each.columns[WORD][first:stop], each.columns[LABEL][first:stop], strict=True))
        for each in documents
        for first, stop in each.sentence_bounds()
    ]


def words_of(sentences: Tagged) -> list[list[str]]:
    return [[word for word, _ in sentence] for sentence in sentences]


def first_words(sentences: Sequence[Sequence[T]], size: int) -> list[Sequence[T]]:
    """Sentences that make `size` words, starting over if there are too few."""
    taken = []
    for sentence in cycle(sentences):
        if size <= 0:
            break
        taken.append(sentence)
        size -= len(sentence)
    return taken


def closed_up(words: Sequence[str]) -> str:
    """The words as a text, with no space before a comma or inside brackets."""
    return re.sub(r" (?=[,.;:!?)])|(?<=\() ", "", " ".join(words))


def write_text(corpora: Path, size: int, path: Path) -> None:
    """`size` words of Mac-Morpho's training set as raw text, five sentences a paragraph."""
    sentences = first_words(words_of(tagged_sentences(corpora, "mac-morpho", "train")), size)
    with path.open("w", encoding="utf-8") as file:
        for first in range(0, len(sentences), 5):
            words = [word for sentence in sentences[first : first + 5] for word in sentence]
            print(closed_up(words), end="\n\n", file=file)


def accuracy(predicted: Sequence[Sequence[str]], gold: Tagged) -> float:
    """In per cent."""
    pairs = [
        ours == theirs
        for labels, sentence in zip(predicted, gold, strict=True)
        for ours, (_, theirs) in zip(labels, sentence, strict=True)
    ]
    return 100 * sum(pairs) / len(pairs)


def timed(function: Callable[[], T]) -> tuple[T, float]:
    """The result, and the wall-clock seconds that it took."""
    gc.collect()
    start = time.perf_counter()
    result = function()
    return result, time.perf_counter() - start


def peak_memory() -> float:
    """This process's highest resident memory so far, in GB."""
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage would count the parent's peak too.
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def in_own_process(function: Callable[..., T], *arguments: Any) -> T:
    """Run in a new interpreter, so that its caches and peak memory are its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    cells = [
        [f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows
    ]
    print(f"\n{title}\n")
    for row in [header, ["---"] * len(header), *cells]:
        print("|", " | ".join(row), "|", flush=True)
