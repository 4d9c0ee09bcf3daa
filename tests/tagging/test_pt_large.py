"""The one test that runs the real encoder. It downloads 1.1 GB if that is not cached."""

import pytest

import etiqueta
from etiqueta.errors import ModelError

TEXT = "O gato dorme. Ontem, a Petrobras abriu uma fábrica no Rio de Janeiro."


def test_pt_large_gives_every_layer(monkeypatch):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", False)
    nlp = etiqueta.load("pt-large", "cpu")
    try:
        document = nlp(TEXT)
    except ModelError as error:
        if "cannot be reached" not in str(error):
            raise
        pytest.skip("the encoder is not cached, and there is no network")
    assert [(word.pos, word.lemma) for word in document.words[:3]] == [
        ("DET", "o"),
        ("NOUN", "gato"),
        ("VERB", "dormir"),
    ]
    assert "Mood=Ind" in document.words[2].feats
    assert {(span.text, span.label) for span in document.entities} >= {
        ("Petrobras", "ORGANIZACAO"),
        ("Rio de Janeiro", "LOCAL"),
    }
    assert [span.text for span in document.noun_phrases[:2]] == ["O gato", "a Petrobras"]
    alone = nlp(document.sentences[1].text).columns
    assert nlp.tag_batch([alone["word"]]) == [alone["pos"]]
