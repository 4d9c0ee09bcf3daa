"""This checkout beside another, such as a release: tagging a corpus and sentences, and training.

Each uses its own `pt`. They take turns, each turn in a new process with one thread, held to one
core where the system allows. The times leave out imports, and the corpus jobs include loading.
"""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.common import (
    ROOT,
    argument_parser,
    closed_up,
    print_table,
    tagged_sentences,
    words_of,
    write_text,
)

JOBS = {
    "conllu": "{words:,} words of raw text to CoNLL-U, by `etiqueta tag`",
    "written": "{words:,} words, by `write_documents(nlp.pipe(path), out)`",
    "sentences": "`nlp(sentence)` on {sentences} sentences",
    "training": "training `pos-crf` on Mac-Morpho",
}
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")


def write_sentences(corpora: Path, count: int, path: Path) -> None:
    """`count` different sentences of Mac-Morpho's dev set, a line each, and one to warm up."""
    lines = dict.fromkeys(map(closed_up, words_of(tagged_sentences(corpora, "mac-morpho", "dev"))))
    path.write_text("\n".join(list(lines)[: count + 1]), "utf-8")


def run_side(script: str, *arguments: object, **environment: str) -> Any:
    """What a script of this folder prints, as JSON, when run on one core."""
    command = [sys.executable, "-P", str(Path(__file__).with_name(script)), *map(str, arguments)]
    variables = {**os.environ, **_ONE_THREAD, **environment}
    with subprocess.Popen(command, env=variables, stdout=subprocess.PIPE) as process:
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(process.pid, {max(os.sched_getaffinity(0))})
        output = process.communicate()[0]
    if process.returncode:
        raise SystemExit(f"{script} failed")
    return json.loads(output)


def time_checkout(checkout: Path, step: str, model: str, text: Path) -> float:
    source = (checkout / "src").resolve()
    result = run_side("checkout_side.py", step, model, text, PYTHONPATH=str(source))
    if not Path(result["package"]).is_relative_to(source):
        raise SystemExit(f"{checkout} has no src/etiqueta; Python found {result['package']}")
    return result["seconds"]


def main() -> None:
    parser = argument_parser(__doc__, writes=False)
    parser.add_argument("--against", type=Path, required=True, help="the other checkout's root")
    parser.add_argument("--model", default="pt")
    parser.add_argument("--words", type=int, default=1_000_000)
    parser.add_argument("--sentences", type=int, default=300)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    arguments = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        text, lines = Path(folder, "text.txt"), Path(folder, "lines.txt")
        write_text(arguments.corpora, arguments.words, text)
        write_sentences(arguments.corpora, arguments.sentences, lines)
        for step in arguments.jobs:
            paths = {"sentences": lines, "training": arguments.corpora / "mac-morpho" / "train"}
            path = paths.get(step, text)
            name = JOBS[step].format_map(vars(arguments))
            checkouts = ROOT, arguments.against
            turns = [
                [time_checkout(each, step, arguments.model, path) for each in checkouts]
                for _ in range(arguments.repeats)
            ]
            ours, theirs = map(statistics.median, zip(*turns, strict=True))
            ratios = [other / this for this, other in turns]
            spread = f"{min(ratios):.1f} to {max(ratios):.1f}"
            rows.append([name, ours, theirs, f"{theirs / ours:.1f}×", spread])
    print_table(
        f"Seconds, median of {arguments.repeats}",
        ["job", "this checkout", str(arguments.against), "ratio", "turn by turn"],
        rows,
    )


if __name__ == "__main__":
    main()
