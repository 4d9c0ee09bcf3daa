"""One timed job of spaCy's, for `benchmarks.spacy_peer`. It imports nothing of etiqueta."""

from __future__ import annotations

import json
import sys
import time
from pathlib import Path

import spacy
import spacy.lang.pt  # So that the clock starts after imports.


def load(model: str) -> spacy.Language:
    return spacy.load(model, exclude=["parser", "senter"])


def corpus(model: str, text: str) -> float:
    """`pipe`, from loading the model to the last document."""
    start = time.perf_counter()
    for _ in load(model).pipe(Path(text).read_text("utf-8").strip().split("\n\n"), batch_size=64):
        pass
    return time.perf_counter() - start


def sentences(model: str, text: str) -> float:
    """`nlp(sentence)` for each line but the first, which warms the model up."""
    nlp = load(model)
    first, *lines = Path(text).read_text("utf-8").splitlines()
    nlp(first)
    start = time.perf_counter()
    for line in lines:
        nlp(line)
    return time.perf_counter() - start


if __name__ == "__main__":
    step, *arguments = sys.argv[1:]
    print(json.dumps({"corpus": corpus, "sentences": sentences}[step](*arguments)))
