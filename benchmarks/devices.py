"""Check every family on a GPU against the CPU, and print the speeds of training and tagging.

    python -m benchmarks.devices [--train FILE --dev FILE]

Each recipe is trained on both devices. The CPU's model then tags the same words on both, and so do
the shipped models, from raw text. `CRFLayer` is timed on the device with its kernels, with its
reference, and beside pytorch-crf. The command fails if the devices disagree or a kernel does.

The sample in data/ is enough for the check. For speeds that mean something, give a whole treebank
in CoNLL-U. Its sentences are repeated up to `--words`, and each timing follows a short warm-up.
"""

from __future__ import annotations

import argparse
import os
import tempfile
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import Any
from unittest import mock

import torch

import etiqueta
from benchmarks.common import first_words, print_table, timed
from benchmarks.crf_layer import SHAPE, medians, steps
from etiqueta.errors import EtiquetaError
from etiqueta.formats import read_documents
from etiqueta.ops.backend import KernelWarning
from etiqueta.text.document import FEATS, LEMMA, WORD

DATA = Path(__file__).parents[1] / "data"
RECIPES = [
    *("pos-hmm", "pos-vlmc", "pos-crf", "pos-tbl", "feats-crf", "lemma-crf"),
    *("pos-bilstm", "pos-transformer"),
]
MODELS = ["harem", "pt", "pt-large"]
"""A grammar alone, which is the family `rule`, and the shipped pipelines."""
LAYER = "CRFLayer"

LEAST_AGREEMENT = 99.9
"""In per cent of labels. A GPU adds in another order, so it may break a near tie differently."""
LARGEST_GAP = 150
"""Points of accuracy between two trainings, over the root of the dev set's size in words: three
standard errors, as the devices round and drop out differently."""
_ENCODER_SHARE = 50
"""A pretrained encoder tags this many times fewer words, or the CPU's turn would take an hour."""

Labels = list[list[str]]


def agreement(ours: Labels, theirs: Labels) -> float:
    pairs = list(zip(chain.from_iterable(ours), chain.from_iterable(theirs), strict=True))
    return 100 * sum(a == b for a, b in pairs) / len(pairs)


def tag_words(tagger: Any, sentences: Sequence[Sequence[str]]) -> Labels:
    return tagger.tag_batch(sentences)


def tag_text(tagger: Any, sentences: Sequence[Sequence[str]]) -> Labels:
    texts = [" ".join(chain(*sentences[at : at + 5])) for at in range(0, len(sentences), 5)]
    return [each.columns[task] for each in tagger.pipe(texts) for task in tagger.taggers]


def corpus(path: Path, recipe: str) -> list[Any]:
    """With `pt`'s lemmas or features where the recipe needs them and, like the sample, has none."""
    task, documents = recipe.partition("-")[0], list(read_documents(path))
    if task not in (LEMMA, FEATS):
        return documents
    return list(etiqueta.load("pt", "cpu", tasks=[task]).pipe(documents))


class Check:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments, self.devices = arguments, ("cpu", arguments.device)
        self.sentences = [
            each.columns[WORD][first:stop]
            for each in read_documents(arguments.train)
            for first, stop in each.sentence_bounds()
        ]
        self.faults: list[str] = []
        self.trainings: list[list[object]] = []
        self.taggings: list[list[object]] = []

    def recipe(self, name: str) -> None:
        train, dev = (corpus(path, name) for path in (self.arguments.train, self.arguments.dev))
        learn = partial(etiqueta.train, name, train, dev, trainer={"enable_progress_bar": False})
        if not self.trainings:  # The first training pays for imports and for starting the device.
            learn(device=self.devices[1])
        taggers, seconds = zip(
            *(timed(partial(learn, device=d)) for d in self.devices), strict=True
        )
        gold = [each.columns[taggers[0].task] for each in dev]
        scores = [agreement(self._dev_labels(each), gold) for each in taggers]
        self.trainings.append([name, *seconds, *scores])
        if abs(scores[0] - scores[1]) > LARGEST_GAP / sum(map(len, gold)) ** 0.5:
            self.faults.append(f"{name} scores {scores[1]:.2f}, and {scores[0]:.2f} on the CPU")
        with tempfile.TemporaryDirectory() as folder:
            taggers[0].save(path := Path(folder, "model.safetensors"))
            self.model(name, path, tag_words)

    def _dev_labels(self, tagger: Any) -> Labels:
        documents = [
            etiqueta.Document.from_columns({WORD: each.columns[WORD]}, each.lengths)
            for each in read_documents(self.arguments.dev)
        ]
        return [each.columns[tagger.task] for each in tagger.pipe(documents)]

    def model(self, name: str, model: str | Path, tag: Callable[..., Labels] = tag_text) -> None:
        share = _ENCODER_SHARE if name.endswith(("large", "transformer")) else 1
        text = first_words(self.sentences, max(1, self.arguments.words // share))
        labels, speeds = [], []
        for device in self.devices:
            tagger = etiqueta.load(model, device)
            tag(tagger, text[: 1 + len(text) // 20])
            found, seconds = timed(partial(tag, tagger, text))
            labels.append(found)
            speeds.append(sum(map(len, text)) / seconds)
        same = agreement(*labels)
        shown = [f"{each:,.0f}" for each in speeds]
        self.taggings.append([name, *shown, f"{speeds[1] / speeds[0]:.1f}×", same])
        if same < LEAST_AGREEMENT:
            self.faults.append(f"{name} gives the CPU's label to only {same:.2f}% of the words")

    def layer(self) -> None:
        device, rows = torch.device(self.arguments.device), []
        lengths = torch.full(SHAPE[:1], SHAPE[1])
        for name, (ours, peer) in steps(lengths, device).items():
            reference = mock.patch.dict(os.environ, ETIQUETA_KERNELS="reference")(ours)
            if not torch.allclose(ours(), reference(), atol=1e-3):
                self.faults.append(f"{LAYER}'s kernels differ from its reference in {name}")
            times = medians([ours, reference, peer], device, 20)
            rows.append([name, *times, f"{times[2] / times[0]:.1f}×"])
        header = ["step", "kernels, ms", "reference, ms", "pytorch-crf, ms", "× pytorch-crf"]
        print_table(f"{LAYER} on {device}, {' × '.join(map(str, SHAPE))}", header, rows)

    def report(self) -> None:
        device = self.arguments.device
        header = [
            "recipe",
            "cpu, s",
            f"{device}, s",
            "cpu, dev accuracy",
            f"{device}, dev accuracy",
        ]
        print_table(f"Training on {sum(map(len, self.sentences)):,} words", header, self.trainings)
        header = ["model", "cpu, words/s", f"{device}, words/s", "ratio", "same labels, %"]
        print_table(f"Tagging, with {torch.get_num_threads()} CPU threads", header, self.taggings)


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="cuda")
    parser.add_argument("--train", type=Path, default=DATA / "sample-train.conllu")
    parser.add_argument("--dev", type=Path, default=DATA / "sample-dev.conllu")
    parser.add_argument("--words", type=int, default=500_000, help="to time tagging on")
    parser.add_argument("--only", nargs="+", choices=[LAYER, *RECIPES, *MODELS])
    arguments = parser.parse_args(words)
    try:
        etiqueta.load("harem", arguments.device)
        check = Check(arguments)
    except EtiquetaError as error:
        parser.exit(2, f"{error}\n")
    if find_spec("triton") is None:
        print("Triton is not installed, so these are the figures of the references.")
    warnings.simplefilter("error", KernelWarning)
    for name in arguments.only or [LAYER, *RECIPES, *MODELS]:
        print(f"{name} ...", flush=True)
        try:
            if name == LAYER:
                check.layer()
            else:
                check.recipe(name) if name in RECIPES else check.model(name, name)
        except (EtiquetaError, KernelWarning) as error:  # Such as an encoder that is not installed.
            check.faults.append(f"{name} was not checked: {error}")
    check.report()
    if check.faults:
        raise SystemExit("\n".join(check.faults))
    print(f"\nEverything agrees between {arguments.device} and the CPU.")


if __name__ == "__main__":
    main()
