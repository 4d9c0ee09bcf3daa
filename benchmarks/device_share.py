"""The share of a large job's time that is spent in tensor operators, which a GPU would take over.

The job is `etiqueta tag` from raw text to CoNLL-U, on the CPU with one worker and one thread, after
imports and with the model's loading. PyTorch's profiler times the operators; one that another calls
is counted once. The whole is the processor time of all the job's threads.
"""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import numpy as np
import torch
from torch.profiler import ProfilerActivity, profile

from benchmarks.common import argument_parser, in_own_process, print_table, write_text
from etiqueta.bulk.job import Job, run_job


def covered_seconds(spans: list[tuple[int, int]]) -> tuple[float, int]:
    """The time that nested spans of nanoseconds cover, and how many are outermost."""
    starts, ends = np.array(sorted(spans, key=lambda span: (span[0], -span[1]))).T
    is_outermost = starts >= np.append(0, np.maximum.accumulate(ends)[:-1])
    return (ends - starts)[is_outermost].sum() / 1e9, int(is_outermost.sum())


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--model", default="pt")
    parser.add_argument("--words", type=int, default=1_000_000)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as folder:
        text, output = Path(folder, "text.txt"), str(Path(folder, "text.conllu"))
        in_own_process(write_text, arguments.corpora, arguments.words, text)
        job = Job([str(text)], [arguments.model], output, device="cpu", workers=1, quiet=True)
        with profile(activities=[ProfilerActivity.CPU]) as profiler:
            wall, start = time.perf_counter(), time.process_time()
            run_job(job)
            whole, wall = time.process_time() - start, time.perf_counter() - wall
    events = profiler.profiler.kineto_results.events()
    spans = [
        (each.start_ns(), each.end_ns()) for each in events if each.name().startswith("aten::")
    ]
    seconds, count = covered_seconds(spans)
    print_table(
        f"{arguments.model} on {arguments.words:,} words",
        ["the job, s", "in operators, s", "share", "operators"],
        [[whole, seconds, f"{seconds / whole:.0%}", f"{count:,}"]],
    )
    if wall > 1.1 * whole:
        print("\nThe machine was busy, so the operators' time includes waiting: run it again.")


if __name__ == "__main__":
    main()
