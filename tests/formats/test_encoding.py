import codecs
import gzip
import io
import re
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from etiqueta.errors import DataError
from etiqueta.formats import encoding, read_lines, read_text
from etiqueta.formats.records.csv_files import read_rows

TEXT = "A “irmã” pôs o pão à mesa – 5 €.\nCoração!\n"
LATE = b"plain line\n" * 30_000


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "name",
    [
        "utf-8",
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "utf-32-le",
        "utf-32-be",
        "cp1252",
    ],
)
def test_every_encoding_and_line_end_gives_the_same_text(files, name, end):
    data = TEXT.replace("\n", end).encode(name)
    assert read_text(files.put(data)) == TEXT
    assert read_text(files.put(gzip.compress(data))) == TEXT
    assert read_text(files.put(data), name) == TEXT


@given(
    st.text(st.sampled_from("aç€😀\r\n\x0c\x85\u2028 ")),
    st.integers(4, 9),
    st.sampled_from(["utf-8-sig", "utf-16"]),
)
def test_lines_do_not_depend_on_where_blocks_end(files, text, size, name):
    expected = list(io.StringIO(f"a{text}", newline=None))
    with patch.object(encoding, "BLOCK_BYTES", size):
        lines = list(read_lines(files.put(f"a{text}".encode(name))))
    assert lines == [line.removesuffix("\n") for line in expected]


def test_the_encoding_stays_open_while_the_text_is_ascii(files):
    for name in ("latin-1", "utf-8"):
        assert read_text(files.put(LATE + "ação".encode(name))).endswith("\nação")


def test_capitals_before_a_closing_mark_are_not_taken_for_utf8(files):
    assert read_text(files.put("«IRMÃ» é só".encode("cp1252"))) == "«IRMÃ» é só"


@pytest.mark.parametrize(("first", "second"), [("utf-8", "latin-1"), ("latin-1", "utf-8")])
def test_mixed_encodings_are_refused_at_their_line(files, first, second):
    with pytest.raises(DataError, match="mixed encodings") as caught:
        read_text(files.put("ação\n".encode(first) + LATE + "ação\n".encode(second)))
    assert caught.value.line == 30_002


@pytest.mark.parametrize(
    ("data", "name", "message"),
    [
        ("pão\n".encode() + b"p\xe3o\n", None, ":2: byte 0xe3 is not valid utf-8"),
        (b"ok\np\xe3o", "utf-8", ":2: byte 0xe3"),
        ("uma ação".encode("cp850"), None, "cp850"),
        ("uma ação".encode("mac-roman"), None, "give its encoding"),
        (b"%PDF-1.7 ...", None, "is a PDF"),
        (bytes(range(256)) * 4, None, "binary"),
        (gzip.compress(LATE)[:-20], None, "cut short"),
        (b"ok", "utf-99", "unknown encoding"),
        (b"ok", "base64", "unknown encoding"),
    ],
)
def test_what_is_not_text_is_refused(files, data, name, message):
    with pytest.raises(DataError, match=re.escape(message)):
        read_text(files.put(data), name)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(DataError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(DataError, match="is a folder"):
        read_text(tmp_path)


def test_marks_of_joined_files_are_dropped(files):
    assert read_text(files.put((codecs.BOM_UTF8 + b"a\n") * 2)) == "a\na\n"


def test_an_xml_declaration_counts_only_when_the_file_is_not_utf8(files):
    text = '<?xml version="1.0" encoding="ISO-8859-15"?>\n<a>5 €</a>'
    for name in ("iso8859-15", "utf-8"):
        assert read_text(files.put(text.encode(name))) == text


def test_standard_input_may_be_compressed(monkeypatch):
    piped = io.BytesIO(gzip.compress(TEXT.encode("utf-16")))
    monkeypatch.setattr("sys.stdin", SimpleNamespace(buffer=piped))
    assert read_text("-") == TEXT


@pytest.mark.parametrize(
    "content",
    [
        '"Rio, o",LOCAL\n\nAna,PESSOA\n',
        "Rio, o;LOCAL;\n;;\nAna ;PESSOA;",
        "Rio, o\tLOCAL\n\nAna\tPESSOA",
    ],
)
def test_rows_are_the_same_in_every_dialect(files, content):
    assert list(read_rows(files.put(content))) == [(1, ["Rio, o", "LOCAL"]), (3, ["Ana", "PESSOA"])]


def test_a_list_with_the_odd_comma_or_quote_has_one_cell_a_line(files):
    names = ["Lisboa", "Silva, Ana", '"Zé" Lima', "Porto"]
    assert [cells for _, cells in read_rows(files.put("\n".join(names)))] == [[n] for n in names]
