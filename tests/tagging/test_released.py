"""A model file written by any release opens, whole, in this one.

Each file in `released/` is a pipeline, trained on the sample, with all that was new in its format.
Beside it is what it answered when it was written. Never rewrite these: add a version's own.
"""

import json
from pathlib import Path

import pytest

import etiqueta
from etiqueta.tagging.registry import MODELS, SOURCES
from etiqueta.tagging.storage import FORMAT_VERSION

RELEASED = Path(__file__).with_name("released")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_it_answers_as_it_did(version, tmp_path):
    expected = json.loads((RELEASED / f"v{version}.json").read_text("utf-8"))
    etiqueta.load(RELEASED / f"v{version}.safetensors").save(tmp_path / "again.safetensors")
    for path in (RELEASED / f"v{version}.safetensors", tmp_path / "again.safetensors"):
        nlp = etiqueta.load(path, "cpu")
        document = nlp(expected["text"])
        assert {name: " ".join(each) for name, each in document.columns.items()} == expected[
            "columns"
        ]
        confidences = [span.confidence for span in document.entities]
        assert confidences == pytest.approx(expected["confidences"], abs=1e-3)
        for task, sums in expected["tables"].items():
            tables = nlp.taggers[task].tables()
            found = {
                name: float(tables[name].tensor.nan_to_num(neginf=0).abs().sum()) for name in sums
            }
            assert found == pytest.approx(sums, rel=1e-4)


def test_the_files_have_every_family_source_and_kind_of_stage():
    models = [etiqueta.load(path) for path in RELEASED.glob("*.safetensors")]
    stages = [stage for each in models for stage in each.stages]
    kinds = {source.kind for each in models for source in each.sources.values()}
    assert {stage.model.family for stage in stages} == set(MODELS)
    assert kinds == {*SOURCES, "encoder"} - {"borrowed", "tagger"}
    for field in ("hidden", "fallbacks", "retokenizes", "rules"):
        assert any(getattr(stage, field) for stage in stages), field


@pytest.mark.parametrize("version", [1, 2])
def test_nested_taggers_become_one_stage(version):
    nlp = etiqueta.load(RELEASED / f"v{version}.safetensors")
    assert [stage.task for stage in nlp.stages] == list(nlp.taggers)
    assert nlp.upstream("noun_phrases") == ["pos"]
