"""What is written reads back equal, and damaged files give a DataError or sound documents."""

import random
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from etiqueta import Document, Span
from etiqueta.errors import DataError
from etiqueta.formats import make_writer, write_documents
from etiqueta.formats.catalog import WRITTEN_FORMATS
from etiqueta.text.document import spans_of, spans_to_labels

AWKWARD = [
    "a",
    "ç",
    "😀",
    "_",
    "/",
    "#",
    "|",
    "=",
    "<",
    ">",
    "[",
    "]",
    "&",
    "&#32;",
    "&amp;",
    '"',
    "'",
    ",",
    "%s",
    "\\",
    "-DOCSTART-",
]
SPACES = [" ", "\xa0", "\t", "\n", "\r", "\u2028"]


def strings(pieces, most=4):
    return st.lists(st.sampled_from(pieces), min_size=1, max_size=most).map("".join)


@st.composite
def corpora(draw, pieces, names=("pos", "label")):
    lengths = draw(st.lists(st.integers(1, 4), min_size=1, max_size=3))
    column = st.lists(strings(pieces), min_size=sum(lengths), max_size=sum(lengths))
    return Document.from_columns({name: draw(column) for name in ("word", *names)}, lengths)


@st.composite
def marked_texts(draw, task="entities", labels=("LOCAL", "A_B", "<&>")):
    text, spans = draw(strings(AWKWARD)), []
    for _ in range(draw(st.integers(0, 3))):
        text += draw(st.just("") | strings(AWKWARD + SPACES))
        name = draw(strings(AWKWARD + SPACES)).strip() or "a"
        spans.append(Span(len(text), len(text) + len(name), draw(st.sampled_from(labels)), name))
        text += name
    return Document(text, spans={task: spans}, meta={"id": draw(strings(AWKWARD))})


@pytest.mark.parametrize("name", ["columns", "word_tag", "word/tag"])
@given(document=corpora(AWKWARD + SPACES))
def test_token_formats(files, name, document):
    assert files.round_trip([document], name, columns=["word", "pos", "label"]) == [document]


@given(corpora(AWKWARD, ("pos", "lemma", "any task")))
def test_conllu(files, document):
    (again,) = files.round_trip([document], "conllu")
    assert {name: again.columns[name] for name in document.columns} == document.columns
    assert (again.starts, again.ends, again.lengths) == (
        document.starts,
        document.ends,
        document.lengths,
    )


@pytest.mark.parametrize("name", ["jsonl", "csv", "parquet"])
@given(tagged=corpora(AWKWARD + SPACES), marked=marked_texts())
def test_record_formats(files, name, tagged, marked):
    tagged.columns["entities"] = spans_to_labels(tagged, [tagged.span(0, 1, "X")])
    tagged.spans["entities"] = spans_of(tagged, "entities")
    tagged.meta["id"] = "1"
    marked.spans = {task: spans for task, spans in marked.spans.items() if spans}
    assert files.round_trip([tagged, marked], name) == [tagged, marked]


@pytest.mark.parametrize("name", ["harem-json", "harem-xml"])
@given(documents=st.lists(marked_texts(), max_size=2))
def test_harem_formats(files, name, documents):
    assert files.round_trip(documents, name) == documents


@given(marked_texts(), marked_texts("noun_phrases", ["NP"]))
def test_marked_text_formats(files, entities, phrases):
    for name, document in (("inline", entities), ("brackets", phrases)):
        again = files.round_trip([document], name)
        (task,) = document.spans
        assert [(s.text, s.label) for d in again for s in d.spans[task]] == [
            (s.text, s.label) for s in document.spans[task]
        ]
        assert " ".join(d.text for d in again).split() == document.text.split()


@pytest.mark.parametrize("name", ["text", "lines"])
@given(
    text=st.text(
        st.characters(codec="utf-8", exclude_characters="\0\ufeff") | st.sampled_from(SPACES)
    )
)
def test_raw_text_loses_nothing(files, name, text):
    documents = files.read(f"a {text}", format=name)
    assert " ".join(document.text for document in documents).split() == f"a {text}".split()


NOISE = [
    piece.encode() for piece in AWKWARD + SPACES
] + b"\n\n|\0|\xff|-1|99|1-2\t|1.1|null|{}|[]|<ALT>|</EM>|&#0;|;".split(b"|")


def damaged(data, chance):
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(data) + 1)
        end = start + chance.choice([0, 0, 1, 1, 2, 5, 20, 1000])
        data = (
            data[:start]
            + chance.choice([b"", data[start:end] * 2, *chance.sample(NOISE, 3)])
            + data[end:]
        )
    return data


@pytest.mark.parametrize("name", sorted(set(WRITTEN_FORMATS) - {"brat", "html"}))
def test_damaged_files(files, name, rounds=150):
    columns = {
        "word": ["Vi", "de", "o", "Pará", ".", "Só"],
        "pos": ["V", "PREP", "ART", "NPROP", ".", "ADV"],
    }
    document = Document(
        "Vi do Pará. Só", columns, [0, 3, 3, 6, 10, 12], [2, 5, 5, 10, 11, 14], [5, 1]
    )
    document.spans["entities"] = [document.span(3, 4, "LOCAL")]
    write_documents([document] * 2, files.folder / "sound", name)
    sound = (files.folder / "sound").read_bytes()
    writers = [make_writer(other) for other in WRITTEN_FORMATS if other not in ("parquet", "brat")]
    chance = random.Random(name)
    read = []
    for _ in range(rounds):
        options = {
            "format": chance.choice([name, None]),
            "labelled": chance.random() < 0.3,
            "on_error": chance.choice([None, id]),
        }
        try:
            read += files.read(damaged(sound, chance), **options)
        except DataError as error:
            assert error.path is not None
            assert "\n" not in str(error)
    assert read
    for document in read:
        assert {len(values) for values in document.columns.values()} <= {sum(document.lengths)}
        assert len(document.starts) == len(document.ends) == sum(document.lengths)
        assert all(document.lengths)
        assert all(s.text == document.text[s.start : s.end] for s in document.entities)
        with suppress(DataError):
            chance.choice(writers).render(document, 0)
