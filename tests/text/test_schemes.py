from itertools import chain, pairwise, product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from seqeval import scheme as strict
from seqeval.metrics.sequence_labeling import get_entities

from etiqueta.text.schemes import (
    are_span_labels,
    chunk_labels,
    complete_labels,
    label_chunks,
    may_follow,
)

SCHEMES = ["io", "iob1", "iob2", "bilou"]


def corpora(prefixes):
    label = st.sampled_from(
        ["O", *(f"{prefix}-{name}" for prefix in prefixes for name in ("PER", "A-B"))]
    )
    return st.lists(st.lists(label, min_size=1, max_size=6), max_size=4)


def chunks_of(sentences):
    return label_chunks(list(chain(*sentences)), list(map(len, sentences)))


@given(corpora("BI") | corpora("BIES"))
def test_any_labels_give_the_spans_that_seqeval_finds(sentences):
    expected, offset = [], 0
    for labels in sentences:
        expected += [
            (offset + first, offset + last + 1, name) for name, first, last in get_entities(labels)
        ]
        offset += len(labels)
    assert chunks_of(sentences).triples() == expected


@pytest.mark.parametrize(("scheme", "theirs"), [("iob2", strict.IOB2), ("bilou", strict.BILOU)])
@given(sentences=corpora("BI"))
def test_written_labels_pass_strict_seqeval(scheme, theirs, sentences):
    for labels in sentences:
        chunks = label_chunks(labels)
        (found,) = strict.Entities([chunk_labels(chunks, [len(labels)], scheme)], theirs).entities
        assert [(entity.start, entity.end, entity.tag) for entity in found] == chunks.triples()


@pytest.mark.parametrize("scheme", ["iob1", "iob2", "bilou"])
@given(sentences=corpora("BILU"))
def test_spans_survive_every_scheme(scheme, sentences):
    chunks, lengths = chunks_of(sentences), list(map(len, sentences))
    assert (
        label_chunks(chunk_labels(chunks, lengths, scheme), lengths).triples() == chunks.triples()
    )


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("seen", [["B-X", "B-Y"], ["B"]])
def test_the_legal_sequences_are_exactly_those_that_get_written(scheme, seen):
    for labels in map(list, product(complete_labels(seen, scheme), repeat=3)):
        legal = all(may_follow(*pair, scheme) for pair in pairwise([None, *labels, None]))
        assert legal == (chunk_labels(label_chunks(labels), [3], scheme) == labels), labels


def test_iob1_and_io_on_touching_spans():
    chunks = label_chunks(["B-X", "B-X", "B-Y", "B-Y"], [3, 1])
    assert chunk_labels(chunks, [3, 1], "iob1") == ["I-X", "B-X", "I-Y", "I-Y"]
    assert chunk_labels(chunks, [3, 1], "io") == ["I-X", "I-X", "I-Y", "I-Y"]


def test_parts_of_speech_are_not_span_labels():
    assert are_span_labels(["O", "B-NP"]) and are_span_labels(["O", "I", "B"])
    assert not are_span_labels(["N", "PRO-KS", "B-NP"])
    assert not are_span_labels(["O", "PESSOA"]) and are_span_labels(["O", "PESSOA"], bare=True)


def test_bare_labels_survive_bilou():
    bare = ["B", "I", "O", "B"]
    assert chunk_labels(label_chunks(chunk_labels(label_chunks(bare), [4], "bilou")), [4]) == bare
