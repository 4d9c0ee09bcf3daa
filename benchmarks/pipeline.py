"""`etiqueta tag` from raw text to CoNLL-U: speed, memory and start-up.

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
from contextlib import suppress
from pathlib import Path

import psutil

import etiqueta
from benchmarks.common import argument_parser, in_turns, print_table, write_text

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


def speed_rows(text: Path, model: str, device: str, repeats: int) -> list[list[object]]:
    output, counts = text.with_suffix(".conllu"), (1, 2)
    rounds = [
        [run_tag(text, model, device, "-o", output, "--workers", workers) for workers in counts]
        for _ in range(repeats)
    ]
    words, rows = count_words(output), []
    for workers, runs in zip(counts, zip(*rounds, strict=True), strict=True):
        seconds, memory = zip(*runs, strict=True)
        times = statistics.median(seconds), max(seconds), min(seconds)
        speeds = (f"{words / each:,.0f}" for each in times)
        rows.append([workers, f"{words:,}", *speeds, max(memory)])
    return rows


def start_up_rows(folder: Path, model: str, device: str, repeats: int) -> list[tuple[str, float]]:
    (text := folder / "sentence.txt").write_text(SENTENCE, encoding="utf-8")
    # The command imports torch with the garbage collector off, which is itself a saving.
    uncollected = "import gc; gc.disable(); import torch; gc.freeze()"
    runs = {
        "`etiqueta tag` on one sentence": lambda: run_tag(text, model, device)[0],
        "`import torch` alone": lambda: run_python("-c", "import torch")[0],
        "the same with the garbage collector off": lambda: run_python("-c", uncollected)[0],
    }
    run_tag(text, model, device)  # The first run on a machine compiles the kernels.
    return list(zip(runs, in_turns(list(runs.values()), repeats), strict=True))


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--model", default="pt")
    parser.add_argument("--words", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3, help="of each command")
    given = parser.parse_args()
    settings = given.model, given.device, given.repeats
    compileall.compile_dir(Path(etiqueta.__file__).parent, quiet=1)  # As installing a wheel does.
    with tempfile.TemporaryDirectory() as folder:
        rows = start_up_rows(Path(folder), *settings)
        print_table("start-up", ["from start to exit", "seconds"], rows, given.write)
        write_text(given.corpora, given.words, text := Path(folder, "text.txt"))
        header = ["workers", "words", "words/s, median", "slowest", "fastest", "peak GB"]
        print_table("tag-command", header, speed_rows(text, *settings), given.write)


if __name__ == "__main__":
    main()
