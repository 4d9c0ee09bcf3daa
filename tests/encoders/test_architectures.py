"""Transformers that differ from BERT, incomplete folders, and 16-bit precision."""

import gc
import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch
import transformers
from safetensors.torch import load_file

from etiqueta.encoders import frozen
from etiqueta.encoders.frozen import FrozenTransformer
from etiqueta.encoders.options import EncoderOptions
from etiqueta.encoders.precision import dtype_of
from etiqueta.encoders.pretrained import Pretrained
from etiqueta.encoders.tuned import TunedTransformer
from etiqueta.errors import ModelError
from etiqueta.features.frame import Frame
from etiqueta.ops.ragged import split_alike

CPU = torch.device("cpu")
SIZES = {"hidden_size": 16, "num_attention_heads": 2, "intermediate_size": 16}


@pytest.fixture
def folder(tiny_encoder, tmp_path):
    return shutil.copytree(tiny_encoder, tmp_path / "encoder")


def named(folder, **options):
    return FrozenTransformer.named(str(folder), EncoderOptions(**options))


def read(reader, *texts):
    return reader(Frame.from_sentences({"word": [each.split() for each in texts]}))


def reopened(state):
    gc.collect()  # So that no reader that is already open stands in.
    return FrozenTransformer.from_state(state)


def save_as(folder, kind, **settings):
    vocabulary = json.loads((folder / "config.json").read_text())["vocab_size"]
    config = transformers.AutoConfig.for_model(
        kind, vocab_size=vocabulary, num_hidden_layers=3, initializer_range=0.3, **SIZES, **settings
    )
    network = transformers.AutoModel.from_config(config).eval()
    network.save_pretrained(folder)
    return network


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("deberta-v2", {"conv_kernel_size": 3, "relative_attention": True}),
        ("deberta", {"relative_attention": True}),
        ("longformer", {"attention_window": [4, 8, 4], "pad_token_id": 0}),
    ],
)
def test_the_bottom_layers_give_what_the_library_gives(folder, kind, settings):
    network = save_as(folder, kind, **settings)
    ids = transformers.AutoTokenizer.from_pretrained(folder)("o casa em", return_tensors="pt")
    expected = network(ids["input_ids"], output_hidden_states=True).hidden_states[2][0, 1:4]
    found = read(named(folder, layers=2, pooled_layers=1), "o casa em", "que o casa de")[:3]
    torch.testing.assert_close(found, expected, atol=1e-4, rtol=1e-4)
    options = EncoderOptions(name=str(folder), layers=2, tuned_layers="all")
    tuned = TunedTransformer.named(str(folder), options)
    with torch.autocast("cpu", torch.bfloat16):
        assert read(tuned, "o casa em", "que o casa de").isfinite().all()
    assert read(named(folder, precision="bf16"), "o casa em", "que").isfinite().all()


def test_a_cased_vocabulary_without_settings_is_read_with_its_capitals(folder):
    pieces = transformers.AutoTokenizer.from_pretrained(folder).get_vocab()
    (folder / "vocab.txt").write_text("\n".join(sorted(pieces, key=pieces.get)), "utf-8")
    expected = read(named(folder), "O Gato só")
    (folder / "tokenizer_config.json").unlink()
    (folder / "tokenizer.json").unlink()
    torch.testing.assert_close(read(named(folder), "O Gato só"), expected)

    # A model file of format 2 learned from lower case, and must go on getting it.
    state, lowered = named(folder).state(), read(named(folder), "o gato so")
    legacy = Pretrained.open(folder, "x", lambda count: 2, is_legacy=True)
    state["identity"]["checksum"] = frozen._checksum(legacy, folder, is_legacy=True)
    del state["identity"]["is_legacy"], state["reading"]["precision"]
    torch.testing.assert_close(read(reopened(state), "O Gato só"), lowered)


def test_a_changed_normaliser_is_noticed(folder):
    state, path = named(folder).state(), folder / "tokenizer.json"
    settings = json.loads(path.read_text("utf-8"))
    settings["normalizer"]["lowercase"] = True
    path.write_text(json.dumps(settings), "utf-8")
    with pytest.raises(ModelError, match="has changed"):
        read(reopened(state), "o")


def test_the_same_weights_in_another_kind_of_file_are_the_same_encoder(folder):
    state, expected = named(folder).state(), read(named(folder), "o gato")
    weights = {name: each.clone() for name, each in load_file(folder / "model.safetensors").items()}
    torch.save(
        {**weights, "embeddings.position_ids": torch.arange(34)}, folder / "pytorch_model.bin"
    )
    (folder / "model.safetensors").unlink()
    assert read(reopened(state), "o gato").equal(expected)


def test_threads_open_a_transformer_once(folder, monkeypatch):
    reader, real, opened = reopened(named(folder).state()), Pretrained.open, []
    reader.shared.opened = None
    monkeypatch.setattr(Pretrained, "open", lambda *given: opened.append(1) or real(*given))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: read(reader, "o gato"), range(4)))
    assert len(opened) == 1 and all(each.equal(found[0]) for each in found)


@pytest.mark.parametrize(("precision", "dtype"), [("bf16", torch.bfloat16), ("fp16", torch.half)])
def test_sixteen_bits_give_nearly_the_same_vectors_and_can_be_undone(folder, precision, dtype):
    reader = named(folder)
    exact = read(reader, "o gato dorme em casa")
    reader.set_precision(precision)
    rounded = read(reader, "o gato dorme em casa")
    assert reader.shared.opened.network.dtype == dtype and rounded.dtype == torch.float32
    assert not rounded.equal(exact) and torch.cosine_similarity(rounded, exact).min() > 0.99
    reader.set_precision("fp32")
    assert read(reader, "o gato dorme em casa").equal(exact)


@pytest.mark.parametrize(
    ("capability", "dtype"), [(6, torch.float32), (7, torch.half), (8, torch.bfloat16)]
)
def test_auto_follows_the_hardware(monkeypatch, capability, dtype):
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda _: (capability, 0))
    assert dtype_of("auto", torch.device("cuda")) == dtype
    monkeypatch.setattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
    assert dtype_of("auto", CPU) == torch.float32


def test_short_texts_are_grouped_with_little_padding():
    sizes = torch.randint(3, 60, (400,), generator=torch.Generator().manual_seed(0))
    groups = split_alike(sizes, 1536, 0.85)
    assert torch.cat(groups).sort().values.equal(torch.arange(400))
    assert sum(len(each) * sizes[each].max() for each in groups) < 1.12 * sizes.sum()
