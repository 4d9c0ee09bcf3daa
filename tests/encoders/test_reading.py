"""The transformer's vectors, against the library's own model called on one text at a time."""

import random

import pytest
import torch
from transformers import AutoModel, AutoTokenizer

from etiqueta.encoders.cache import keeping_vectors
from etiqueta.encoders.frozen import FrozenTransformer
from etiqueta.encoders.options import EncoderOptions
from etiqueta.encoders.pretrained import Pretrained
from etiqueta.encoders.windows import Windows
from etiqueta.errors import DataError
from etiqueta.features.frame import Frame
from etiqueta.text.document import Document
from tests.tiny_encoder import LIMIT


def frame_of(*documents):
    """Each is a list of sentences, and a sentence is its words with `|` or spaces between."""
    split = [[s.split("|" if "|" in s else " ") for s in each] for each in documents]
    return Frame.from_documents(
        [
            Document.from_columns({"word": [w for s in each for w in s]}, list(map(len, each)))
            for each in split
        ]
    )


def reader_of(folder, **options):
    return FrozenTransformer.named(folder, EncoderOptions(**{"layers": 3} | options))


@pytest.fixture(scope="module")
def states(tiny_encoder):
    """From a text to [layer, piece, size], without the marks at its ends."""
    network, tokenizer = (each.from_pretrained(tiny_encoder) for each in (AutoModel, AutoTokenizer))

    @torch.no_grad()
    def run(text):
        found = network(**tokenizer(text, return_tensors="pt"), output_hidden_states=True)
        return torch.cat(found.hidden_states[1:])[:, 1:-1]

    return run


def test_a_word_is_the_mean_of_its_written_pieces(tiny_encoder, states):
    reader = reader_of(tiny_encoder, layers=2, pooled_layers=2)
    o, ga, to, do, r, stop, casa = states("o gato do r. casa")[:2].mean(0)
    found = reader(frame_of(["o gato de o r .", "casa"]))
    torch.testing.assert_close(found, torch.stack([o, (ga + to) / 2, do, do, r, stop, casa]))


def test_without_context_each_sentence_is_read_alone(tiny_encoder, states):
    found = reader_of(tiny_encoder, context=False)(frame_of(["o r", "casa"]))
    torch.testing.assert_close(found, torch.cat([states("o r").mean(0), states("casa").mean(0)]))


def test_a_word_without_pieces_is_zero_and_moves_no_other(tiny_encoder, states):
    found = reader_of(tiny_encoder)(frame_of(["\x07|o|| |\ud800|casa|\x07"], ["\x07"]))
    torch.testing.assert_close(found[[1, 5]], states("o casa").mean(0))
    assert not found[[0, 2, 3, 4, 6, 7]].any()


def test_a_users_text_is_never_a_special_piece(tiny_encoder, states):
    found = reader_of(tiny_encoder)(frame_of(["[SEP]"]))
    torch.testing.assert_close(found[0], states("[ SEP ]").mean((0, 1)))


def test_a_sentence_past_the_limit_is_read_whole_in_windows(tiny_encoder, states):
    words = random.Random(0).choices("bcdfg", k=70)
    found = reader_of(tiny_encoder, overlap=5)(frame_of([" ".join(words)]))
    first, second, third = (
        states(" ".join(words[start : start + LIMIT - 2])).mean(0) for start in (0, 20, 40)
    )
    torch.testing.assert_close(found, torch.cat([first[:25], second[5:25], third[5:]]))


@pytest.mark.parametrize(("room", "margin"), [(6, 0), (6, 1), (9, 2)])
def test_every_piece_is_owned_once_with_its_margins(room, margin):
    sizes = torch.arange(30)
    windows = Windows.over(sizes, room, margin)
    text, owned = torch.repeat_interleave(sizes).tolist(), []
    for start, size, own, count in zip(*(v.tolist() for v in vars(windows).values()), strict=True):
        owned += range(own, own + count)
        assert size <= room and text[start] == text[start + size - 1]
        near = range(max(own - margin, 0), min(own + count + margin, len(text)))
        assert all(start <= at < start + size for at in near if text[at] == text[own])
    assert owned == list(range(len(text)))


def test_a_document_does_not_depend_on_its_batch(tiny_encoder):
    chance, reader = random.Random(1), reader_of(tiny_encoder)
    words = ["de", "o", "gato", "Dorme", ",", '"', "\x07", "inconstitucionalissimamente" * 2]
    documents = [
        [" ".join(chance.choices(words, k=chance.randint(1, 9))) for _ in range(count)]
        for count in (1, 4, 1, 2, 1, 1)
    ]
    alone = torch.cat([reader(frame_of(each)) for each in documents])
    torch.testing.assert_close(reader(frame_of(*documents)), alone, atol=1e-4, rtol=1e-4)


def test_a_sentence_drawn_from_a_corpus_keeps_the_pieces_around_it(tiny_encoder, states):
    shared = reader_of(tiny_encoder).shared
    transformer, frame = (
        shared.open(torch.device("cpu")),
        frame_of(["b c d", "f g", "h j k"], ["m n", "p"]),
    )
    drawn = shared.reading.pieces(transformer, frame).around(
        torch.tensor([8, 3]), torch.tensor([2, 2]), 2
    )
    expected = [states("m n p").mean(0)[:2], states("c d f g h j").mean(0)[2:4]]
    found = shared.reading.vectors(transformer, drawn, frame.device)
    torch.testing.assert_close(found, torch.cat(expected))


def test_the_cache_spares_the_transformer_and_mends_itself(tiny_encoder, tmp_path, monkeypatch):
    monkeypatch.setenv("ETIQUETA_CACHE", str(tmp_path))
    reader, text = reader_of(tiny_encoder), ["o gato dorme " * 9 + "."]
    fresh = reader(frame_of(text))
    assert not list(tmp_path.rglob("*"))
    with keeping_vectors():
        first = reader(frame_of(text))
        torch.testing.assert_close(first, fresh, atol=2e-3, rtol=2e-3)
        one, other, *_ = (path for path in tmp_path.rglob("*") if path.is_file())
        whole = one.read_bytes()
        flipped = whole[:21] + bytes([whole[21] ^ 0x40]) + whole[22:]
        for damaged in (b"", whole[:-6], flipped, bytes(len(whole)), other.read_bytes()):
            one.write_bytes(damaged)
            torch.testing.assert_close(reader(frame_of(text)), first, atol=2e-3, rtol=2e-3)
        assert not torch.allclose(
            reader_of(tiny_encoder, layers=2)(frame_of(text)), first, atol=0.1
        )
        monkeypatch.setattr(Pretrained, "forward", None)
        torch.testing.assert_close(reader(frame_of(text)), first, atol=2e-3, rtol=2e-3)


def test_a_cache_that_cannot_be_written_says_what_to_set(tiny_encoder, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ETIQUETA_CACHE", str(tmp_path / "file"))
    with keeping_vectors(), pytest.raises(DataError, match="set ETIQUETA_CACHE"):
        reader_of(tiny_encoder)(frame_of(["o"]))
