"""The command that checks a GPU, run on the simulated one."""

import pytest

from benchmarks import devices
from benchmarks.crf_layer import medians
from etiqueta.tagging.registry import MODELS
from etiqueta.training.run.recipe import Recipe


def test_every_family_has_a_recipe():
    families = {Recipe.load(name).model["family"] for name in devices.RECIPES}
    assert families | {"rule"} >= MODELS.keys()


@pytest.mark.usefixtures("simulation")
def test_it_prints_speeds_and_notices_a_disagreement(capsys, monkeypatch):
    devices.main(["--only", "pos-hmm", "--words", "500"])
    printed = capsys.readouterr().out
    assert printed.count("| pos-hmm |") == 2
    assert "Everything agrees" in printed

    monkeypatch.setattr(devices, "tag_words", lambda tagger, _: [[tagger.device.type]])
    with pytest.raises(SystemExit, match=r"pos-hmm gives the CPU's label to only 0\.00%"):
        devices.main(["--only", "pos-hmm", "--words", "50"])


def test_it_times_the_layer_and_notices_a_wrong_kernel(capsys, monkeypatch):
    monkeypatch.setattr(devices, "medians", lambda calls, device, _: medians(calls, device, 1))
    devices.main(["--only", "CRFLayer", "--device", "cpu"])
    assert "| loss and gradient |" in capsys.readouterr().out
    monkeypatch.setattr("etiqueta.ops.cpu.viterbi.over_sentences", lambda *_, cost: None)
    with pytest.raises(SystemExit, match="differ from its reference in decoding"):
        devices.main(["--only", "CRFLayer", "--device", "cpu"])
