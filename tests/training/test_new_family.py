"""A toy family, added as docs/architecture.md says: a score for each label and last letter."""

import sys
from dataclasses import dataclass

import pytest
import torch

import etiqueta
from etiqueta.features.column import Vocabulary
from etiqueta.models.base import Model
from etiqueta.models.explanation import Explanation
from etiqueta.models.table import Table
from etiqueta.tagging.registry import MODELS
from etiqueta.training.learner import DirectLearner, Learner
from etiqueta.training.plan import LEARNERS
from tests.markov_toys import QUIET
from tests.training.runs import content

LETTERS = Vocabulary("aeior")
CORPUS = [[("gato", "N"), ("come", "V")], [("rato", "N"), ("foge", "V"), ("cedo", "ADV")]] * 8


class Toy(Model):
    family = "toy"

    def __init__(self, labels, column, scores):
        super().__init__()
        self.labels, self.column = labels, column
        self.register_buffer("scores", scores)

    def inputs(self):
        return {self.column}

    def decode(self, frame):
        return self.scores[frame[self.column].ids(LETTERS)].argmax(1)

    def explain(self, frame, position):
        label = self.labels[self.decode(frame)[position]]
        return Explanation(frame["word"].strings(), position, label)

    def tables(self):
        axes = {"feature": LETTERS.strings, "label": self.labels}
        return {"features": Table(self.scores, axes, "weight")}

    def summary(self):
        return {"column": self.column}

    def state(self):
        return {"labels": self.labels, "column": self.column, "scores": self.scores}

    @classmethod
    def from_state(cls, state):
        return cls(**state)


@dataclass(frozen=True)
class ToyOptions:
    column: str = "suffix1"

    def inputs(self):
        return {self.column}


def numbered(module, batch):
    labels = Vocabulary(module.data.label_set.names)
    return batch.frame[module.options.column].ids(LETTERS), batch.gold.ids(labels)


class Descending(Learner):
    Options = ToyOptions

    def __init__(self, data):
        super().__init__(data)
        self.scores = torch.nn.Parameter(torch.zeros(len(LETTERS), len(data.label_set.names)))

    def training_step(self, batch, index):
        values, gold = numbered(self, batch)
        return torch.nn.functional.cross_entropy(self.scores[values], gold)

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), 1.0)

    def to_model(self):
        return Toy(self.data.label_set.names, self.options.column, self.scores.detach().clone())


class Counting(DirectLearner):
    Options = ToyOptions
    to_model = Descending.to_model

    def __init__(self, data):
        super().__init__(data)
        self.register_buffer("scores", torch.zeros(len(LETTERS), len(data.label_set.names)))

    def training_step(self, batch, index):
        cells = numbered(self, batch)
        self.step(lambda: self.scores.index_put_(cells, self.scores.new_ones(()), accumulate=True))


@pytest.mark.parametrize("module", ["Descending", "Counting"])
def test_it_trains_resumes_saves_and_tags(module, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "etiqueta.toy", sys.modules[__name__])
    monkeypatch.setitem(MODELS, "toy", "toy:Toy")
    monkeypatch.setitem(LEARNERS, "toy", f"toy:{module}")

    def train(checkpoint=None, **flags):
        recipe = {"model": {"family": "toy"}, "trainer": {**QUIET, **flags}}
        return etiqueta.train(recipe, CORPUS, CORPUS, device="cpu", checkpoint=checkpoint)

    (whole := train()).save(tmp_path / "toy.safetensors")
    assert etiqueta.load(tmp_path / "toy.safetensors")("Pato bebe").columns["pos"] == ["N", "V"]
    assert content(train(tmp_path, max_steps=2)) != content(whole)
    assert content(train(tmp_path)) == content(whole)
    assert content(train(devices=2)) == content(whole)
