from collections import Counter

import pytest
import torch
from torch import nn

from etiqueta.encoders.encoder import BiLSTM
from etiqueta.encoders.options import EncoderOptions
from etiqueta.encoders.words import WordsAndCharacters, read_vectors
from etiqueta.errors import DataError
from etiqueta.features.frame import Frame

VECTORS = "4 2\ngato 1 2\nR$ 00 3 4\n0000 -1 0.5\ncão 5e-1 6\n"


def test_the_bilstm_is_pytorchs_on_each_sentence(monkeypatch):
    monkeypatch.setattr("etiqueta.encoders.encoder._WORDS_AT_ONCE", 12)
    torch.manual_seed(0)
    ours, theirs = BiLSTM(6), nn.LSTM(6, 3, bidirectional=True)
    reverse = {f"{name}_reverse": each for name, each in ours.back.state_dict().items()}
    theirs.load_state_dict(ours.ahead.state_dict() | reverse)
    lengths = [3, 0, 1, 40, 5, 3, 2]
    inputs = torch.randn(sum(lengths), 6)
    expected = torch.cat([theirs(each)[0] for each in inputs.split(lengths) if len(each)])
    torch.testing.assert_close(ours(inputs, torch.tensor(lengths)), expected)


@pytest.mark.parametrize(
    "content",
    [
        VECTORS.encode(),
        VECTORS.replace("\n", " \r\n").encode("utf-8-sig"),
        VECTORS.partition("\n")[2].encode("latin-1"),
    ],
)
def test_word_vectors_as_they_are_distributed(content, tmp_path):
    (path := tmp_path / "vectors.txt").write_bytes(content)
    words, vectors = read_vectors(path, 2, {"cão"})
    assert words == ["gato", "R$ 00", "cão"]
    assert vectors.tolist() == [[1, 2], [3, 4], [0.5, 6]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("2 2\na 1 2\nb 1\n", ":3: expected a word and 2 numbers"),
        ("1 2\na 1 nan\n", ":2: expected"),
        ("1 2\na 1 2 3\n", ":2: expected"),
        ("a\nb\n", ":1: expected"),
        ("3 2\na 1 2\n", "has 1 vectors, but its first line says 3"),
        ("", "no word vectors"),
    ],
)
def test_bad_word_vectors(content, message, tmp_path):
    (path := tmp_path / "vectors.txt").write_text(content)
    with pytest.raises(DataError, match=message):
        read_vectors(path, 10, ())


def test_words_outside_the_corpus_keep_their_given_vectors(tmp_path):
    (path := tmp_path / "vectors.txt").write_text(VECTORS, "utf-8")
    reader = WordsAndCharacters.learning(Counter(["gato", "rato"]), EncoderOptions(vectors=path))
    words = ["xyz", "Cão", "1984", "", "\ud800", "a" * 500]
    found = reader.eval()(Frame.from_sentences({"word": [words]})).detach()
    given = found[1:3, :2] - found[0, :2]
    torch.testing.assert_close(given / given[0, 1] * 6, torch.tensor([[0.5, 6], [-1, 0.5]]))
    assert found.isfinite().all()
