import random
from pathlib import Path

import pytest
import torch
from safetensors.torch import load_file, save_file

import etiqueta
from etiqueta.errors import DataError, ModelError
from etiqueta.tagging import storage


def test_a_state_comes_back_whole(tmp_path):
    state = {"words": [f"é\n{n}\udc80" for n in range(99)], "$tensor": {"$list": 1}, "none": None}
    tensors = [torch.tensor([[1.5, -torch.inf]]).T, torch.zeros(0, 3).long(), torch.tensor(True)]
    storage.write_state({**state, "tensors": tensors}, tmp_path / "m")
    back = storage.read_state(tmp_path / "m")
    for ours, theirs in zip(tensors, back.pop("tensors"), strict=True):
        assert ours.dtype == theirs.dtype
        assert torch.equal(ours, theirs)
    assert back == state
    assert len(load_file(tmp_path / "m")) == 4


def test_no_cut_or_flipped_byte_is_misread(trained, tmp_path):
    path = tmp_path / "pos.safetensors"
    trained("pos-crf").save(path)
    content, draw = path.read_bytes(), random.Random(0)
    damaged = [content[:size] for size in (0, 5, 8, 100, len(content) // 2, len(content) - 1)]
    for at in draw.sample(range(len(content)), 100):
        damaged.append(content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :])
    for bad in damaged:
        path.write_bytes(bad)
        with pytest.raises(ModelError, match=r"pos\.safetensors: "):
            etiqueta.load(path)


def test_foreign_files_are_named_for_what_they_are(tmp_path, monkeypatch):
    save_file({"weight": torch.zeros(2)}, tmp_path / "other")
    torch.save({}, tmp_path / "pickle")
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", 99)
        storage.write_state({}, tmp_path / "newer")
    expected = {
        "other": "not an etiqueta model",
        "pickle": "not a model file",
        "newer": "format version 99",
        "absent": "no such model file",
        ".": "cannot be read",
    }
    for name, message in expected.items():
        with pytest.raises(ModelError, match=message):
            etiqueta.load(tmp_path / name)


def test_a_failed_save_leaves_the_old_file(trained, tmp_path, monkeypatch):
    path = tmp_path / "model"
    path.write_text("old")

    def fill_the_disk(self, content):
        self.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        trained("pos-crf").save(path)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("model", "old")]
    with pytest.raises(DataError, match="is a folder"):
        trained("pos-crf").save(tmp_path)
