"""`etiqueta tag` from raw text to CoNLL-U: speed, memory, each stage's share, and start-up.

The text is Mac-Morpho's training set with its punctuation closed up, five sentences a paragraph.
A command's time runs from its start to its exit, imports and loading included.
"""

from __future__ import annotations

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

import etiqueta
from benchmarks.common import (
    argument_parser,
    in_own_process,
    print_table,
    write_text,
)

SENTENCE = "A Petrobras investiu R$ 2 bilhões no Rio de Janeiro em 2023."


def run_python(*arguments: object) -> tuple[float, float]:
    """The seconds that a new interpreter takes, and the peak GB of it and its workers together.

    Memory is read ten times a second, and pages that the processes share count in each of them.
    """
    start, sizes = time.perf_counter(), [0]
    process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            while True:
                sizes.append(sum(map(_resident, [process, *process.children()])))
                time.sleep(0.1)

    threading.Thread(target=watch, daemon=True).start()
    if os.waitpid(process.pid, 0)[1]:
        raise SystemExit(f"{arguments} failed")
    return time.perf_counter() - start, max(sizes) / 1e9


def _resident(process: psutil.Process) -> int:
    with suppress(psutil.NoSuchProcess):
        return process.memory_info().rss
    return 0


def run_tag(text: Path, model: str, device: str, *more: object) -> tuple[float, float]:
    return run_python("-m", "etiqueta", "tag", text, "-q", "-m", model, "--device", device, *more)


def count_words(conllu: Path) -> int:
    with conllu.open("rb") as lines:
        return sum(line.partition(b"\t")[0].isdigit() for line in lines)


class Stopwatch:
    """Charges each moment to the innermost of the stages that are running."""

    def __init__(self) -> None:
        self.seconds = Counter[str]()
        self._running: list[str] = []
        self._since = 0.0

    def watch(self, stage: str, owner: Any, name: str) -> None:
        setattr(owner, name, self.timing(stage, getattr(owner, name)))

    def timing(self, stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any, **options: Any) -> Any:
            self._charge()
            self._running.append(stage)
            try:
                return function(*arguments, **options)
            finally:
                self._charge()
                self._running.pop()

        return timed

    def _charge(self) -> None:
        now = time.perf_counter()
        for stage in self._running[-1:]:
            self.seconds[stage] += now - self._since
        self._since = now


def stage_seconds(text: Path, model: str, device: str) -> dict[str, float]:
    """Of the real job, on one thread. A GPU's work is charged to the stage that waits for it."""
    import pyarrow.compute  # noqa: F401  (The writer would otherwise be charged for the import.)
    import torch

    from etiqueta import Tagger
    from etiqueta.bulk import job

    torch.set_num_threads(1)
    watch, cut_batches = Stopwatch(), job.cut_batches
    job.cut_batches = lambda *given: iter(
        watch.timing("reading", cut_batches(*given).__next__), None
    )
    job.can_overlap = lambda *_: False  # The stages take turns, so that each has its own time.
    watch.watch("loading the model", job, "load_all")
    watch.watch("tokenising", Tagger, "tokenize")
    watch.watch("tagging", Tagger, "annotate")
    output = str(text.with_suffix(".conllu"))
    watch.timing("writing", job.run_job)(
        job.Job([str(text)], [model], output, device=device, workers=1, quiet=True)
    )
    return dict(watch.seconds.most_common())


def print_speed(text: Path, model: str, device: str, repeats: int) -> None:
    output, counts = text.with_suffix(".conllu"), (1, 2)
    rounds = [
        [run_tag(text, model, device, "-o", output, "--workers", workers) for workers in counts]
        for _ in range(repeats)
    ]
    words, rows = count_words(output), []
    for workers, runs in zip(counts, zip(*rounds, strict=True), strict=True):
        seconds, memory = zip(*runs, strict=True)
        times = statistics.median(seconds), max(seconds), min(seconds)
        rows.append([workers, *(f"{words / each:,.0f}" for each in times), max(memory)])
    print_table(
        f"{words:,} words of raw text to CoNLL-U with {model} on {device}, {repeats} runs",
        ["workers", "words/s, median", "slowest", "fastest", "peak GB"],
        rows,
    )


def print_start_up(folder: Path, model: str, device: str, repeats: int) -> None:
    (text := folder / "sentence.txt").write_text(SENTENCE, encoding="utf-8")
    # The command imports torch with the garbage collector off, which is itself a saving.
    imports = ("import torch", "import gc; gc.disable(); import torch; gc.freeze()")
    runs = [
        [*(run_python("-c", code)[0] for code in imports), run_tag(text, model, device)[0]]
        for _ in range(repeats)
    ]
    plain, uncollected, tagging = map(statistics.median, zip(*runs, strict=True))
    print_table(
        f"One sentence: etiqueta tag takes {tagging:.2f} s (median of {repeats})",
        ["beyond", "which takes", "the command adds"],
        [
            ["import torch", plain, tagging - plain],
            ["import torch with no garbage collection", uncollected, tagging - uncollected],
        ],
    )


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--model", default="pt")
    parser.add_argument("--words", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=7, help="of each command")
    arguments = parser.parse_args()
    model, device = arguments.model, arguments.device
    compileall.compile_dir(Path(etiqueta.__file__).parent, quiet=1)  # As installing a wheel does.
    with tempfile.TemporaryDirectory() as folder:
        text = Path(folder, "text.txt")
        in_own_process(write_text, arguments.corpora, arguments.words, text)
        print_speed(text, model, device, arguments.repeats)
        stages = in_own_process(stage_seconds, text, model, device)
        rows = [
            [name, spent, f"{spent / sum(stages.values()):.0%}"] for name, spent in stages.items()
        ]
        print_table("Stages, on one thread", ["stage", "seconds", "share"], rows)
        print_start_up(Path(folder), model, device, arguments.repeats)


if __name__ == "__main__":
    main()
