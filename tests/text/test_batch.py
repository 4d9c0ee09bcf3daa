"""A document that is a view of a batch behaves as one made of lists."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace

import numpy as np
import pytest

from etiqueta.text.coded import Coded
from etiqueta.text.document import Document, Span
from etiqueta.text.schemes import label_chunks
from etiqueta.text.tokenizer import Tokenizer, scanner
from etiqueta.text.tokenizer.conventions import Conventions

TOKENIZER = Tokenizer(Conventions(contractions=True))
PLAIN = Document(
    "Vim do Rio.",
    {"word": ["Vim", "de", "o", "Rio", "."], "entities": ["O", "O", "O", "B-LOC", "O"]},
    [0, 4, 4, 7, 10],
    [3, 6, 6, 10, 11],
    [5],
    {"entities": [Span(7, 10, "LOC", "Rio", 0.5)]},
)
# Were they one text, each would change how the end of the one before it is read.
TEXTS = ["Custa 250", "000 ao Sr.", "Silva nos", "", "campos de-", "\npois.", " \n", "[1] pelo"]


def view(document=None):
    batch = TOKENIZER.batch([Document("Oi"), document or Document(PLAIN.text)])
    batch.columns["entities"] = labels = Coded(np.array([1, 0, 0, 0, 1, 0]), ["O", "B-LOC"])
    batch.add_spans("entities", label_chunks(labels.strings(), [1, 5]), np.array([0.1, 0.5]))
    return batch.filled()[1]


@pytest.mark.parametrize(
    "read",
    [
        *(lambda document: document, copy.copy, copy.deepcopy, replace, asdict, repr),
        lambda document: pickle.loads(pickle.dumps(document)),
        lambda document: (document.entities, document.noun_phrases),
        lambda document: (document.sentences, document.is_tokenized, hasattr(document, "word")),
    ],
)
def test_a_view_reads_as_a_plain_document(read):
    assert read(view()) == read(PLAIN)


def test_changes_to_a_view_last():
    document = view()
    document.entities.clear()
    document.columns["word"][0] = "Saí"
    document.ends = [1] * 5
    for each in (document, copy.deepcopy(document)):
        assert (each.spans, each.words[0].form, each.ends) == ({"entities": []}, "Saí", [1] * 5)


def test_a_document_keeps_the_spans_that_it_had():
    own = {"topics": [Span(0, 3, "T", "Vim")]}
    assert view(Document(PLAIN.text, spans=dict(own))).spans == own | PLAIN.spans


def test_texts_in_a_batch_do_not_see_each_other():
    assert TOKENIZER.batch(list(map(Document, TEXTS))).filled() == list(map(TOKENIZER, TEXTS))


def test_the_tables_stay_within_their_bound_while_threads_share_them(monkeypatch):
    monkeypatch.setattr(scanner, "_CACHE_BYTES", 8000)
    tokenizer = Tokenizer()
    texts = [" ".join(f"w{n}x{k}" for k in range(20)) for n in range(200)]
    with ThreadPoolExecutor(4) as pool:
        assert [" ".join(each.columns["word"]) for each in pool.map(tokenizer, texts)] == texts
    tokenizer("fim")
    assert len(tokenizer._scanner._runs.forms) <= 50
