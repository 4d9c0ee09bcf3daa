"""One timed job, for `benchmarks.checkouts`. It uses only what every release of etiqueta has."""

from __future__ import annotations

import json
import sys
import time
from pathlib import Path

import pyarrow.compute  # noqa: F401  (This and the job, so that the clock starts after imports.)

import etiqueta
import etiqueta.bulk.job
from etiqueta.cli.main import main
from etiqueta.formats import write_documents


def conllu(model: str, text: str) -> float:
    """`etiqueta tag`, from loading the model to the finished file."""
    output = str(Path(text).with_suffix(".conllu"))
    start = time.perf_counter()
    if main(["tag", text, "-q", "-m", model, "-o", output, "--device", "cpu", "--workers", "1"]):
        raise SystemExit("the job failed")
    return time.perf_counter() - start


def written(model: str, text: str) -> float:
    """The same job from Python."""
    start = time.perf_counter()
    nlp = etiqueta.load(model, "cpu")
    write_documents(nlp.pipe(Path(text)), Path(text).with_suffix(".conllu"))
    return time.perf_counter() - start


def corpus(model: str, text: str) -> float:
    """`pipe`, from loading the model to the last document."""
    start = time.perf_counter()
    for _ in etiqueta.load(model, "cpu").pipe(Path(text).read_text("utf-8").strip().split("\n\n")):
        pass
    return time.perf_counter() - start


def sentences(model: str, text: str) -> float:
    """`nlp(sentence)` for each line but the first, which warms the model up."""
    nlp = etiqueta.load(model, "cpu")
    first, *lines = Path(text).read_text("utf-8").splitlines()
    nlp(first)
    start = time.perf_counter()
    for line in lines:
        nlp(line)
    return time.perf_counter() - start


def training(_: str, corpus: str) -> float:
    """`pos-crf` from files, once two steps on one of them have loaded Lightning and the kernels."""
    settings = {"device": "cpu", "data.cut": "|", "trainer.enable_progress_bar": False}
    etiqueta.train("pos-crf", min(Path(corpus).iterdir()), **settings, **{"trainer.max_steps": 2})
    start = time.perf_counter()
    etiqueta.train("pos-crf", corpus, **settings)
    return time.perf_counter() - start


if __name__ == "__main__":
    step, *arguments = sys.argv[1:]
    steps = {each.__name__: each for each in (conllu, written, corpus, sentences, training)}
    seconds = steps[step](*arguments)
    print(json.dumps({"seconds": seconds, "package": etiqueta.__file__}))
