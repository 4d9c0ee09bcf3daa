import random

import pytest

import etiqueta
from etiqueta.text.document import Document

QUIET = {"device": "cpu", "trainer": {"enable_progress_bar": False}}
ARTICLES = {"ms": "o", "fs": "a", "mp": "os", "fp": "as"}


def _agreeing(kind):
    gender, number = {"m": "Masc", "f": "Fem"}[kind[0]], {"s": "Sing", "p": "Plur"}[kind[1]]
    return f"Gender={gender}|Number={number}"


def _treebank(seed, size):
    """Made-up stems with regular endings. Only its article tells a noun's gender."""
    draw, documents = random.Random(seed), []

    def stem():
        return "".join(draw.choice("bcdfglmprt") + draw.choice("aeiou") for _ in range(3)) + "t"

    for _ in range(size):
        kind, noun, verb, name = (
            draw.choice(list(ARTICLES)),
            stem() + "ista",
            stem(),
            stem().title(),
        )
        is_plural = kind[1] == "p"
        form, lemma = draw.choice([(verb + "a", verb + "ar"), (verb + "e", verb + "er")])
        rows = [
            (ARTICLES[kind].title(), "DET", "o", _agreeing(kind)),
            (noun + "s" * is_plural, "NOUN", noun, _agreeing(kind)),
            ("são" if is_plural else "é", "AUX", "ser", "VerbForm=Fin"),
            (form + "m" * is_plural, "VERB", lemma, _agreeing(kind).partition("|")[2]),
            (name, "PROPN", name, "_"),
            ("»", "PUNCT", "»", "_"),
        ]
        columns = zip(("word", "pos", "lemma", "feats"), zip(*rows, strict=True), strict=True)
        documents.append(Document.from_columns({k: list(v) for k, v in columns}, [len(rows)]))
    return documents


@pytest.fixture(scope="session")
def treebank():
    return _treebank


@pytest.fixture(scope="session")
def morphology(tmp_path_factory):
    """The file of a pipeline of parts of speech, features and lemmas."""
    corpus, path = _treebank(0, 60), tmp_path_factory.mktemp("morphology") / "model.safetensors"
    etiqueta.train("pos-hmm", corpus, **QUIET).save(path)
    changes = {"columns": {"pos": {"model": str(path)}}, "model": {"epochs": 3}}
    others = [
        etiqueta.train(name, corpus, **changes, **QUIET) for name in ("feats-crf", "lemma-crf")
    ]
    etiqueta.Pipeline([etiqueta.load(path), *others]).save(path)
    return path
