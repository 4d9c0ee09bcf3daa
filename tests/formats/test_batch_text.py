"""The writers of whole batches give the bytes of those that write a document at a time."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from etiqueta.formats import encode_output, make_writer
from etiqueta.text.coded import Coded
from etiqueta.text.document import Document
from etiqueta.text.schemes import find_chunks, write_chunks
from etiqueta.text.tokenizer import Tokenizer
from etiqueta.text.tokenizer.conventions import Conventions

TOKENIZER = Tokenizer(Conventions(contractions=True, clitics=True))
FRAGMENTS = [
    *' \n\t.,"|\\%\u00a0\u2028\ufeff\u0301\ud800😀',
    *("casa ", ". Ela ", "Do ", "deu-se-lhe", "da-\nquela", "ca-\nsa", "1 500", "Sr.", "\n\n"),
]
TEXTS = st.lists(st.lists(st.sampled_from(FRAGMENTS), max_size=12).map("".join), max_size=5)
METAS = [{}, {"id": "a b/c"}, {"id": 3, "text": "x", "score": float("nan")}]
LABELS = {
    "pos": ["NOUN", "VERB", ""],
    "lemma": ["a b", "e\u0301", '"'],
    "feats": ["_", "A=b|C=d"],
    "my tag": ["x|y", ""],
}


def tagged(texts, names, seed):
    draw = np.random.default_rng(seed)
    documents = [Document(text, meta=METAS[draw.integers(3)]) for text in texts]
    batch = TOKENIZER.batch(documents)
    for name in names:
        labels = LABELS.get(name, ["O", "B-É", "I-É", "B-X"])
        codes = draw.integers(len(labels), size=len(batch.starts))
        batch.columns[name] = Coded(codes, labels)
        if name not in LABELS:
            chunks = find_chunks(codes, labels, batch.lengths)
            batch.columns[name] = Coded(*write_chunks(chunks, batch.lengths, "iob2"))
            chances = draw.random(len(chunks.first)) ** 9
            batch.add_spans(name, chunks, chances.round(4) if seed % 2 else None)
    return batch


@pytest.mark.parametrize("name", ["conllu", "jsonl"])
@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    texts=TEXTS,
    names=st.lists(st.sampled_from([*LABELS, "entities", "noun_phrases"]), unique=True),
    seed=st.integers(0, 99),
)
def test_gathering_equals_rendering(name, texts, names, seed):
    texts.insert(seed % 3, "Fim")
    batch, writer = tagged(texts, names, seed), make_writer(name, Document(""))
    gathered = writer.gather(batch, 2)
    rendered = (writer.render(each, index) for index, each in enumerate(batch.filled(), 2))
    assert gathered == encode_output("".join(rendered))


def test_a_label_that_conllu_cannot_hold_is_left_to_be_reported():
    batch = tagged(["Olá"], [], 0)
    batch.columns["pos"] = Coded(np.zeros(1, np.int64), ["a\tb"])
    assert make_writer("conllu", Document("")).gather(batch, 0) is None
