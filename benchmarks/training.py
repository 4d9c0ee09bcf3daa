"""Training beside another checkout of etiqueta: dev scores, time and memory.

Each training runs in its own process, from files, with reading included and imports left out.
The two checkouts take turns.
"""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

from benchmarks.common import argument_parser, peak_memory, print_table, timed

ROOT = Path(__file__).parents[1]
CORPORA = {
    "pos": "bosque/pt_bosque-ud-{}.conllu",
    "np": "bosque-np/{}.conll",
    "ner": "harem/FirstHAREM-total-{}.json",
}
RECIPES = "pos-hmm pos-vlmc pos-tbl pos-crf np-tbl np-crf ner-hmm ner-lg ner-crf ner-crf-lg".split()
NOISY_SEEDS = 8
"""HAREM's dev set has eight documents, and a seed moves a CRF's F1 on it by a point."""


def job(
    recipe: str, train: str, dev: str, settings: dict[str, Any], uses_dev: bool
) -> dict[str, Any]:
    return {
        "recipe": recipe,
        "train": train,
        "dev": dev,
        "settings": settings,
        "uses_dev": uses_dev,
    }


def measure(job: dict[str, Any]) -> dict[str, float]:
    """In whichever etiqueta this process imports."""
    from etiqueta import train

    settings = {"trainer.enable_progress_bar": False, **job["settings"]}
    dev = job["dev"] if job["uses_dev"] else None
    tagger, seconds = timed(lambda: train(job["recipe"], job["train"], dev, **settings))
    memory, report = peak_memory(), tagger.evaluate(job["dev"])
    score = report.accuracy if report.f1 is None else report.f1
    return {"seconds": seconds, "memory": memory, "score": 100 * score}


def run_in(checkout: Path, *jobs: dict[str, Any]) -> list[dict[str, float]]:
    command = [sys.executable, "-m", "benchmarks.training", "--jobs", json.dumps(jobs)]
    environment = {**os.environ, "PYTHONPATH": str(checkout / "src")}
    output = subprocess.check_output(command, cwd=ROOT, env=environment, text=True)
    return json.loads(output)


def dev_scores(corpora: Path, other: Path) -> None:
    """Both checkouts get the other's `pt` for the tags and the tokenizer that raw text needs."""
    shipped, jobs = str(other / "checkpoints/pt.safetensors"), []
    for recipe in RECIPES:
        task = recipe.partition("-")[0]
        train, dev = (str(corpora / CORPORA[task].format(split)) for split in ("train", "dev"))
        settings: dict[str, Any] = {"data.tokenizer": shipped} if task == "ner" else {}
        if task == "np":
            settings["columns.pos"] = None  # The corpus has gold tags.
        elif recipe.startswith("ner-crf"):
            settings["columns.pos.fallback"] = shipped
        for seed in range(NOISY_SEEDS if recipe.startswith("ner-crf") else 1):
            jobs.append(job(recipe, train, dev, settings | {"seed": seed}, uses_dev=True))
    scores = {recipe: ([], []) for recipe in RECIPES}
    for side, checkout in enumerate((ROOT, other)):
        for each, result in zip(jobs, run_in(checkout, *jobs), strict=True):
            scores[each["recipe"]][side].append(result["score"])
    rows = [[recipe, *map(statistics.fmean, both)] for recipe, both in scores.items()]
    print_table("Dev accuracy or F1", ["recipe", "this checkout", "the other"], rows)


def mac_morpho(corpora: Path, recipe: str) -> dict[str, Any]:
    train, dev = (str(corpora / "mac-morpho" / split) for split in ("train", "dev"))
    settings = {"data.cut": "|"}
    return job(recipe, train, dev, settings, uses_dev=False)


def speed(corpora: Path, other: Path, rounds: int) -> None:
    work, results = mac_morpho(corpora, "pos-crf"), {ROOT: [], other: []}
    for checkout in [ROOT, other] * rounds:
        results[checkout] += run_in(checkout, work)
    rows = [
        [name, *(statistics.median(run[key] for run in runs) for key in runs[0])]
        for name, runs in zip(["this checkout", "the other"], results.values(), strict=True)
    ]
    print_table("pos-crf on Mac-Morpho", ["code", "seconds", "peak GB", "dev accuracy"], rows)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--against", type=Path, help="the other checkout")
    parser.add_argument("--only", choices=["scores", "speed"])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--jobs", type=json.loads, help="used by the script's own processes")
    arguments = parser.parse_args()
    if arguments.jobs:
        print(json.dumps(list(map(measure, arguments.jobs))))
        return
    if arguments.against is None:
        parser.error("give --against")
    corpora, other = arguments.corpora.resolve(), arguments.against.resolve()
    if arguments.only != "speed":
        dev_scores(corpora, other)
    if arguments.only != "scores":
        speed(corpora, other, arguments.rounds)


if __name__ == "__main__":
    main()
