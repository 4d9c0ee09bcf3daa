"""The toy source of docs/architecture.md, and how a tagger keeps its sources."""

import re
import sys
from pathlib import Path
from types import ModuleType

import pytest
import torch

import etiqueta
from etiqueta.tagging.registry import SOURCES

PAGE = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text("utf-8")
CORPUS = [[("cantar", "VERB")], *([(word, "NOUN")] for word in ("mar", "lar", "sol", "rio"))] * 3


@pytest.fixture
def rhyme(monkeypatch):
    section = PAGE.partition("## Adding a column source")[2]
    kind, module, name = re.search(r'`"(\w+)": "([\w.]+):(\w+)"`', section).groups()
    monkeypatch.setitem(sys.modules, f"etiqueta.{module}", file := ModuleType(f"etiqueta.{module}"))
    exec(re.search(r"(?s)```python\n(.*?)```", section)[1], vars(file))
    monkeypatch.setitem(SOURCES, kind, f"{module}:{name}")
    return getattr(file, name)


def train(task="pos", **column):
    recipe = {
        "task": task,
        "columns": {"ends": column or {"kind": "rhyme", "letters": 3}},
        "model": {"family": "crf", "templates": ["ends_0"], "epochs": 3},
    }
    return etiqueta.train(recipe, CORPUS, trainer={"enable_progress_bar": False})


def test_the_toy_source_trains_saves_and_is_shared_only_if_equal(rhyme, tmp_path):
    taggers = [train(), train("same"), train("other", kind="rhyme", letters=9)]
    etiqueta.Pipeline(taggers).save(tmp_path / "m.safetensors")
    nlp = etiqueta.load(tmp_path / "m.safetensors")
    assert [source.letters for source in nlp.sources.values()] == [3, 9]
    expected = {"word": ["gritar"], "pos": ["VERB"], "same": ["VERB"], "other": ["NOUN"]}
    assert nlp("gritar").columns == expected


def test_a_source_that_no_stage_reads_is_kept_lent_and_never_run(rhyme, tmp_path, monkeypatch):
    tagger = train(kind="casing")
    tagger.sources["spare"] = rhyme(3)
    tagger.with_tagger(train(kind="casing")).save(path := tmp_path / "m.safetensors")
    assert train(kind="borrowed", model=path, column="spare").tag(["gritar"]) == ["VERB"]
    monkeypatch.setattr(rhyme, "compute", None)
    monkeypatch.setattr(rhyme, "batch_words", None)
    assert next(etiqueta.load(path).pipe(["gritar"])).words[0].pos


def test_a_module_moves_and_limits_the_batch(rhyme):
    class Slow(torch.nn.Module, rhyme):
        letters, devices, sizes = 3, [], []

        def to(self, device):
            self.devices.append(device)
            return self

        def batch_words(self, wanted):
            return 4

        def compute(self, frame):
            self.sizes.append(frame.size)
            return super().compute(frame)

    tagger = train()
    tagger.sources["ends"] = Slow()
    assert len(list(tagger.to("cpu").pipe(["gritar amar"] * 5))) == 5
    assert (Slow.devices, Slow.sizes) == ([torch.device("cpu")], [2] * 5)
