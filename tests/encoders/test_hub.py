"""What a user is told when a transformer is not to be had. The hub is never asked."""

import gc
import json
import shutil
import sys
from pathlib import Path

import pytest
import torch
from huggingface_hub import errors

from etiqueta.encoders.frozen import FrozenTransformer
from etiqueta.encoders.options import EncoderOptions
from etiqueta.errors import ModelError, RecipeError
from etiqueta.features.frame import Frame
from tests.tiny_encoder import save_tiny_encoder

COMMIT = "c0ffee" * 6 + "abcd"


def named(name, **options):
    return FrozenTransformer.named(str(name), EncoderOptions(**options))


def read(state):
    gc.collect()  # So that no reader that is already open stands in.
    return FrozenTransformer.from_state(state)(Frame.from_sentences({"word": [["o", "gato"]]}))


@pytest.fixture
def folder(tiny_encoder, tmp_path):
    return shutil.copytree(tiny_encoder, tmp_path / "encoder")


@pytest.fixture
def hub(tiny_encoder, tmp_path, monkeypatch):
    """Serves the tiny encoder under any name, and lists what it was asked for."""
    asked, snapshot = [], tmp_path / "models--owner--tiny" / "snapshots" / COMMIT

    def download(name, file, revision):
        asked.append((file, revision))
        later = shutil.ignore_patterns("*.safetensors") if file == "config.json" else None
        return str(shutil.copytree(tiny_encoder, snapshot, ignore=later, dirs_exist_ok=True) / file)

    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setattr("huggingface_hub.hf_hub_download", download)
    monkeypatch.setattr("transformers.AutoTokenizer.from_pretrained", local_tokenizer(snapshot))
    return asked


def local_tokenizer(folder):
    from transformers import AutoTokenizer

    real = AutoTokenizer.from_pretrained
    return lambda *_, **__: real(folder)


def test_a_download_is_announced_once_and_pinned(hub, tmp_path, capsys):
    state = named("owner/tiny").state()
    assert state["identity"]["revision"] == COMMIT
    assert "Downloading the encoder owner/tiny" in capsys.readouterr().err
    hub.clear()
    read(state)
    assert not hub and not capsys.readouterr().err
    named("owner/tiny")  # The cache has it only by its commit.
    assert hub == [("config.json", None)] and not capsys.readouterr().err
    hub.clear()
    shutil.rmtree(tmp_path / "models--owner--tiny")
    read(state)
    assert {revision for _, revision in hub} == {COMMIT}


def test_no_network(hub, monkeypatch):
    def fail(*_, **__):
        raise errors.LocalEntryNotFoundError("a long story")

    monkeypatch.setattr("huggingface_hub.hf_hub_download", fail)
    with pytest.raises(ModelError, match=r"owner/tiny cannot be downloaded: .* cannot be reached"):
        named("owner/tiny")


def test_the_extra_is_missing(folder, monkeypatch):
    state = named(folder).state()
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(ModelError, match=r"pip install '.\[transformers\]'"):
        read(state)


def test_changed_weights_or_vocabulary_are_noticed(folder):
    state = named(folder).state()
    path = folder / "tokenizer.json"
    path.write_text(path.read_text("utf-8").replace('"casa"', '"lar"'), "utf-8")
    with pytest.raises(ModelError, match="has changed"):
        read(state)
    save_tiny_encoder(folder, seed=1)
    with pytest.raises(ModelError, match="has changed"):
        read(state)


def test_a_moved_encoder_can_be_pointed_to(folder, monkeypatch):
    state = named(folder).state()
    expected, moved = read(state), folder.rename(folder.with_name("moved"))
    with pytest.raises(ModelError, match="not there; set ETIQUETA_ENCODER"):
        read(state)
    monkeypatch.setenv("ETIQUETA_ENCODER", str(moved))
    assert read(state).equal(expected)


def configure(folder, **settings):
    path = Path(folder, "config.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | settings))


def test_code_that_comes_with_an_encoder_never_runs(folder):
    (folder / "own.py").write_text(f"open({str(folder / 'ran')!r}, 'w')")
    configure(folder, auto_map={"AutoModel": "own.Model", "AutoConfig": "own.Config"})
    assert not named(folder).shared.open(torch.device("cpu")).network.use_kernels
    configure(folder, model_type="own")
    with pytest.raises(ModelError, match="never runs code"):
        named(folder)
    assert not (folder / "ran").exists()


def test_a_folder_that_is_not_a_whole_encoder(folder):
    with pytest.raises(RecipeError, match=r"layers is 4, but .* has 3"):
        named(folder, layers=4)
    configure(folder, num_hidden_layers=4)
    with pytest.raises(ModelError, match="lacks some of its weights"):
        named(folder, layers=4)
    (folder / "model.safetensors").write_bytes(b"cut short")
    with pytest.raises(ModelError, match="cannot be opened"):
        named(folder)
    (folder / "tokenizer.json").unlink()
    with pytest.raises(ModelError, match="weights and a tokenizer"):
        named(folder)
