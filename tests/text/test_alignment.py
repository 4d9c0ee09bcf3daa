from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from etiqueta import Document, Span
from etiqueta.text.document import spans_of, spans_to_labels


def labels_to_spans(document, labels):
    return spans_of(replace(document, columns={"label": labels}, spans={}), "label")


WORDS = ["Vi", "São", "Paulo", ".", "Rio", "não"]
DOCUMENT = Document.from_columns({"word": WORDS}, [4, 2])


def span(start, end, label="X"):
    return Span(start, end, label, DOCUMENT.text[start:end])


@given(st.integers(0, 21), st.integers(1, 22))
def test_a_span_takes_the_words_that_it_touches(start, size):
    labels = spans_to_labels(DOCUMENT, [span(start, start + size)])
    touched = [word.start < start + size and start < word.end for word in DOCUMENT.words]
    assert [label != "O" for label in labels] == touched


@given(st.lists(st.sampled_from(["O", "B-X", "I-X", "I-Y"]), min_size=6, max_size=6))
def test_spans_survive_being_labels(labels):
    spans = labels_to_spans(DOCUMENT, labels)
    assert labels_to_spans(DOCUMENT, spans_to_labels(DOCUMENT, spans)) == spans


def test_a_span_restarts_in_each_sentence():
    assert spans_to_labels(DOCUMENT, [span(7, 18)]) == ["O", "O", "B-X", "I-X", "B-X", "O"]


def test_the_earlier_then_the_longer_span_keeps_shared_words():
    spans = [span(7, 14, "Z"), span(3, 6, "Y"), span(3, 12)]
    assert spans_to_labels(DOCUMENT, spans) == ["O", "B-X", "I-X", "B-Z", "O", "O"]


def test_a_span_takes_both_words_of_a_contraction():
    document = Document("do Rio", {"word": ["de", "o", "Rio"]}, [0, 0, 3], [2, 2, 6], [3])
    assert labels_to_spans(document, ["O", "B-NP", "I-NP"]) == [Span(0, 6, "NP", "do Rio")]
    assert spans_to_labels(document, [Span(0, 6, "NP", "do Rio")]) == ["B-NP", "I-NP", "I-NP"]
