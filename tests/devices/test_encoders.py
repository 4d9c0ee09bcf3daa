"""A CRF with each kind of encoder on a GPU, beside the same on the CPU."""

import pytest
import torch

import etiqueta
from tests.devices.test_cuda import WORDS, assert_same_answers, sentences_of


@pytest.mark.parametrize("kind", ["words", "frozen", "tuned"])
def test_training_and_tagging(kind, tiny_encoder, sample, cuda, tmp_path, monkeypatch):
    monkeypatch.setattr("etiqueta.training.modules.crf.batches.FEWEST_STEPS", 1)
    monkeypatch.setenv("ETIQUETA_CACHE", str(tmp_path))
    transformer = {"name": tiny_encoder, "layers": 1, "tuned_layers": int(kind == "tuned")}
    encoder = {"size": 8, "columns": ["shape"]} | ({} if kind == "words" else transformer)
    recipe = {
        "task": "entities",
        "model": {"family": "crf", "templates": ["word_0"], "epochs": 2, "encoder": encoder},
        "trainer": {"enable_progress_bar": False},
    }
    corpus = sentences_of(sample, 4, 48)
    on_gpu = etiqueta.train(recipe, corpus, corpus[:1], device="cuda")
    assert {each.device for each in on_gpu.model.parameters()} == {on_gpu.device}
    assert on_gpu.device.type != "cpu"
    on_gpu.save(path := tmp_path / "model.safetensors")
    on_cpu, loaded = etiqueta.load(path, "cpu"), etiqueta.load(path, "cuda")
    assert_same_answers(loaded, on_cpu)
    found = [each.marginals(WORDS).tensor.cpu() for each in (on_gpu, on_cpu)]
    torch.testing.assert_close(*found, atol=1e-3, rtol=1e-3)
