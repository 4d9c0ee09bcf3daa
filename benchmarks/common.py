"""What the benchmark scripts share: finding corpora, timing, and the manual's tables."""

from __future__ import annotations

import argparse
import gc
import multiprocessing
import re
import resource
import statistics
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle
from pathlib import Path
from typing import Any, TypeVar

from etiqueta.atomic import replacing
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

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "docs" / "benchmarks.md", ROOT / "docs" / "theses.md"]
SELECTIVE = ["PESSOA", "ORGANIZACAO", "LOCAL", "TEMPO", "VALOR"]
QUIET = {"enable_progress_bar": False}

MARKED = re.compile(r"<!-- table: ([\w-]+) -->\n((?:(?!<!--).)*)<!-- end -->", re.DOTALL)
"""A table's name, and the text that its script wrote."""

_STATED = ("device", "split", "model", "models", "documents", "seed")
"""The manual's prose states the defaults of these options. Sizes stand in the tables."""


class _Parser(argparse.ArgumentParser):
    def parse_args(self, *given: Any) -> Any:
        arguments = super().parse_args(*given)
        for name in _STATED if getattr(arguments, "write", False) else ():
            if getattr(arguments, name, None) != self.get_default(name):
                self.error(f"--write needs the default {name}, which the manual describes")
        return arguments


def argument_parser(description: str | None, *, writes: bool = True) -> argparse.ArgumentParser:
    parser = _Parser(description=description)
    default = ROOT.parent / "shared" / "corpora"
    parser.add_argument(
        "--corpora", type=Path, default=default, help="laid out as in data/README.md"
    )
    parser.add_argument("--device", default="cpu")
    if writes:
        parser.add_argument("--write", action="store_true", help="put the tables in the manual")
    return parser


def bosque(corpora: Path, split: str) -> list[Document]:
    return list(read_documents(corpora / POS_CORPORA["bosque"][0].format(split)))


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


def in_turns(measures: Sequence[Callable[[], float]], rounds: int) -> list[float]:
    """The median of each measure. They take turns, since a machine's speed drifts."""
    results = [[measure() for measure in measures] for _ in range(rounds)]
    return list(map(statistics.median, zip(*results, strict=True)))


def f1(found: set[Any], gold: set[Any]) -> float:
    """In per cent."""
    return 200 * len(found & gold) / (len(found) + len(gold))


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


def markdown(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    cells = [
        [f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows
    ]
    lines = [header, ["---"] * len(header), *cells]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def marked_parts(page: Path) -> dict[str, str]:
    return {name: text.strip() for name, text in MARKED.findall(page.read_text("utf-8"))}


def replace_marked(name: str, text: str, pages: Sequence[Path]) -> None:
    """Put `text` between the markers of this name. The page changes whole or not at all."""
    for page in pages:
        content = page.read_text("utf-8")
        for found in (each for each in MARKED.finditer(content) if each[1] == name):
            new = f"{content[: found.start(2)]}\n{text}\n\n{content[found.end(2) :]}"
            with replacing(page) as scratch:
                scratch.write_text(new, "utf-8", newline="\n")
            return
    raise SystemExit(f"no page has the markers <!-- table: {name} --> and <!-- end -->")


def print_table(
    name: str, header: Sequence[str], rows: Sequence[Sequence[object]], write: bool = False
) -> None:
    """Print a table as Markdown. With `write`, it also replaces the manual's table of this name."""
    table = markdown(header, rows)
    print(f"\n{name}\n\n{table}", flush=True)
    if write:
        replace_marked(name, table, PAGES)
