import json
import pickle
from dataclasses import asdict

import pytest

from etiqueta import Document, EtiquetaError, Span, Word
from etiqueta.formats import read_documents, record_document
from etiqueta.formats.records.mapping import document_record

TEXT = "Sofia Brandão fundou a Tecelagem Aurora. Ela vive no Brasil."


def test_a_dict_goes_through_json_and_comes_back(pipeline, sample):
    marked = Document("Ana", spans={"roles": [Span(0, 3, "X", "Ana")]}, meta={"id": 7})
    for document in [pipeline(TEXT), pipeline(""), next(read_documents(sample[1])), marked]:
        record = json.loads(json.dumps(document.to_dict()))
        for read in (Document.from_dict(record), record_document(record)):
            assert (read.text, read.words, read.meta) == (
                document.text,
                document.words,
                document.meta,
            )
            assert (read.lengths, read.entities) == (document.lengths, document.entities)
        assert Document.from_dict(record) == document or not document.text
        assert Document.from_dict(document_record(document)) == Document.from_dict(record)


def test_a_wrong_record_is_refused():
    with pytest.raises(EtiquetaError, match="words"):
        Document.from_dict({"text": "Ana"})


def test_a_frame_has_a_row_for_each_word(pipeline):
    document = pipeline(TEXT)
    frame = document.to_pandas()
    assert list(frame)[:5] == ["sentence", "form", "start", "end", "pos"]
    assert list(frame.pos) == [word.pos for word in document.words]
    assert list(frame.form[frame.sentence == 2]) == ["Ela", "vive", "em", "o", "Brasil", "."]
    assert Document("Ana").to_pandas().empty


def test_morph_names_each_feature():
    assert Word("é", 0, 1, feats="Mood=Ind|Person=3").morph == {"Mood": "Ind", "Person": "3"}
    assert Word("e", 0, 1, feats="_").morph == Word("e", 0, 1).morph == {}


def test_spans_know_their_words_and_sentences_their_entities(pipeline):
    document = pipeline(TEXT)
    assert [word.form for word in document.noun_phrases[-1].words] == ["o", "Brasil"]
    first, second = document.sentences
    assert [span.text for span in second.entities] == ["Brasil"]
    assert first.entities + second.entities == document.entities
    assert first.entities[0].words == document.words[:2]


def test_a_span_is_still_a_plain_value(pipeline):
    span = pipeline(TEXT).entities[0]
    assert list(asdict(span)) == ["start", "end", "label", "text", "confidence"]
    assert pickle.loads(pickle.dumps(span)) == span
    with pytest.raises(EtiquetaError, match="has no document"):
        _ = Span(0, 3, "X", "Ana").words
