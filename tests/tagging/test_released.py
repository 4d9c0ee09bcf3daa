"""A model file written by any release opens, whole, in this one.

Each file in `released/` is a pipeline of every family and column source, trained on the sample.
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


def test_the_newest_file_has_every_family_and_source():
    nlp = etiqueta.load(RELEASED / f"v{FORMAT_VERSION}.safetensors")
    assert {stage.model.family for stage in nlp.stages} == set(MODELS)
    assert {each.kind for each in nlp.sources.values()} == SOURCES.keys() - {"borrowed", "tagger"}
