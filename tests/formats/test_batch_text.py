"""Writing many documents at once, from a tagger's arrays or from their lists."""

import copy
import io
import unicodedata
from itertools import groupby

import numpy as np
import pytest
import udtools
from hypothesis import given, settings
from hypothesis import strategies as st

from etiqueta.errors import DataError
from etiqueta.formats import make_writer, read_documents, write_documents
from etiqueta.formats.encoding import encode_output
from etiqueta.text.batch import view_key
from etiqueta.text.coded import Coded
from etiqueta.text.document import Document, Span
from etiqueta.text.normalization import INVISIBLE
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


def naive_conllu(document):
    """The words, ranges and spaces of CoNLL-U, by a loop over the tokens."""
    columns, lines = document.columns, []
    for first, stop in document.sentence_bounds():
        for _, group in groupby(range(first, stop), document.starts.__getitem__):
            words = list(group)
            end, following = document.ends[words[0]], document.starts[words[-1] + 1 :]
            touches = bool(following) and not document.text[end : following[0]].strip(INVISIBLE)
            if len(words) > 1:
                lines.append((f"{words[0] - first + 1}-{words[-1] - first + 1}", touches))
            for at in words:
                form, tag = columns["word"][at], columns.get("pos", {at: ""})[at]
                form = encode_output(unicodedata.normalize("NFC", form)).decode()
                lines.append((str(at - first + 1), touches and len(words) == 1, form, tag or "_"))
    return lines


def parsed(text):
    rows = [line.split("\t") for line in text.split("\n") if line and line[0] != "#"]
    assert all(len(row) == 10 for row in rows)
    words = [() if "-" in row[0] else (row[1], row[3]) for row in rows]
    return [
        (row[0], "SpaceAfter=No" in row[9], *word) for row, word in zip(rows, words, strict=True)
    ]


@pytest.mark.parametrize("name", ["conllu", "jsonl"])
@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    texts=TEXTS,
    names=st.lists(st.sampled_from([*LABELS, "entities", "noun_phrases"]), unique=True),
    seed=st.integers(0, 99),
)
def test_views_are_written_as_their_lists_are(name, texts, names, seed):
    documents, writer = tagged(texts, names, seed).filled(), make_writer(name, Document(""))
    together = writer.render_all(documents, 2)
    if name == "conllu" or any(each.lengths for each in documents):
        assert all(map(view_key, documents))
    copies = copy.deepcopy(documents)
    assert not any(map(view_key, copies))
    apart = "".join(writer.render(each, index) for index, each in enumerate(copies, 2))
    assert together == encode_output(apart)
    if name == "conllu":
        assert parsed(apart) == [line for each in copies for line in naive_conllu(each)]


@pytest.mark.parametrize("name", ["conllu", "jsonl"])
def test_a_large_batch_is_written_as_its_documents_are(name):
    texts = [f"Vi o gato {number} do Rui, na praça. " * 40 for number in range(30)]
    documents = tagged(texts, [*LABELS, "entities"], 1).filled()
    writer = make_writer(name)
    together = writer.render_all(documents, 0).decode()
    assert together == "".join(map(writer.render, copy.deepcopy(documents), range(30)))


def test_changes_to_a_tagged_document_are_written(tmp_path):
    documents = tagged(["Olá Ana", "Bom dia", "Fim"], ["pos", "entities"], 1).filled()
    documents[0].columns["pos"][0] = "MINE"
    documents[1].entities[:] = [Span(0, 3, "MINE", "Bom")]
    write_documents(reversed(documents), tmp_path / "a.jsonl")
    _, second, first = read_documents(tmp_path / "a.jsonl")
    assert (first.words[0].pos, second.entities) == ("MINE", [Span(0, 3, "MINE", "Bom")])


def test_a_label_that_conllu_cannot_hold_is_refused_only_where_it_is_used():
    batch, writer = tagged(["Olá", "Fim"], [], 0), make_writer("conllu")
    batch.columns["pos"] = Coded(np.array([0, 1]), ["X", "a\tb"])
    good, bad = batch.filled()
    assert "\tX\t" in writer.render(good, 0)
    with pytest.raises(DataError, match="cannot hold the tab"):
        writer.render(bad, 1)


@pytest.mark.parametrize("mark", "\u200b\u00ad\ufeff\u200e")
def test_invisible_characters_pass_the_validator_and_come_back(mark, tmp_path):
    text = f"{mark}A casa{mark}, {mark}do{mark} Rui {mark} é bo{mark}a.{mark}Ele sa{mark}iu.{mark}"
    document = TOKENIZER(text)
    size = len(document.starts)
    heads = [str(min(at, 1)) for length in document.lengths for at in range(length)]
    document.columns |= {"pos": ["X"] * size, "head": heads}
    document.columns["deprel"] = ["root" if head == "0" else "dep" for head in heads]
    write_documents([document], path := tmp_path / "a.conllu")
    report = io.StringIO()
    state = udtools.Validator(lang="pt", level=2, output=report).validate_files([str(path)])
    assert state.passed(), report.getvalue()
    (back,) = read_documents(path)
    assert back.text == text
