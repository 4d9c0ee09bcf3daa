"""Files from shared tasks, concordancers and subtitles, also as other programs save them."""

import csv
import io
from pathlib import Path

import pytest

from etiqueta.corpus import read_corpus
from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions, read_documents, write_documents
from etiqueta.formats.output.base_writer import chosen_spans
from etiqueta.text.document import Document, Span

CASES = Path(__file__).with_name("cases")
TABLES = ["numbered.iob2", "tab-comment.tsv", "colon-comment.tsv", "header-as-word.tsv"]
OTHERS = ["vertical.vert", "zero-width.tsv", "subtitles.srt", "brace-on-first-line.json"]


def content(documents):
    return [
        (each.text, each.lengths, [(span.text, span.label) for span in chosen_spans(each, None)])
        for each in documents
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", TABLES + OTHERS)
def test_as_windows_saves_it_under_any_name(files, name, encoding):
    saved = (CASES / name).read_text("utf-8").replace("\n", "\r\n").encode(encoding)
    for own in (name, "input.txt"):
        assert content(files.read(saved, own)) == content(read_documents(CASES / name))


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize(("delimiter", "suffix"), [("\t", "tsv"), (";", "csv"), (",", "csv")])
@pytest.mark.parametrize("name", TABLES)
def test_as_a_spreadsheet_saves_it(files, name, delimiter, suffix, labelled):
    text = (CASES / name).read_text("utf-8").replace("text = A", 'text = "Sim", a')
    rows = [line.split("\t") for line in text.split("\n")]
    width, saved = max(map(len, rows)), io.StringIO()
    csv.writer(saved, delimiter=delimiter).writerows(
        row + [""] * (width - len(row)) for row in rows
    )
    documents = files.read(saved.getvalue(), f"a.{suffix}", labelled=labelled)
    assert content(documents) == content(read_documents(CASES / name))


@pytest.mark.parametrize("delimiter", [",", ";", '"\t"'])
@pytest.mark.parametrize("name", TABLES)
def test_rows_saved_again_among_plain_comments(files, name, delimiter):
    edge = '"' * (len(delimiter) > 1)
    lines = [
        line if line[:1] in "#" else edge + line.replace("\t", delimiter) + edge
        for line in (CASES / name).read_text("utf-8").splitlines()
    ]
    assert content(files.read("\n".join(lines), "a.tsv")) == content(read_documents(CASES / name))


@pytest.mark.parametrize(
    "text",
    [
        "0 Rui PROPN B-NP B-PER\n1 ri VERB B-VP O\n",
        "Palavra\tAnotação final\nRui\tB-PER\n# page:line = 3\nri\tO\n",
        "<text id='a'>\n<p>\n<s>\nRui\tB-PER\tRui\n<hi>\nri\tO\trir\n</hi>\n</s>\n</p>\n</text>",
    ],
)
def test_the_column_of_entities_is_found(files, text):
    assert content(files.read(text, labelled=True)) == [("Rui ri", [2], [("Rui", "PER")])]


def test_an_unknown_header_is_not_read_as_a_word(files):
    with pytest.raises(DataError, match="looks like a title or a header"):
        files.read("TERMO\tMARCA\nRui\tB-PER\nri\tO\n", "a.tsv")


def test_a_vertical_file_has_documents_and_sentences_with_no_full_stop(files):
    sentence = "<s>\nRui\tPROPN\n<\tSYM\n</s>\n"
    documents = files.read(f'<doc id="1">\n{sentence * 2}</doc>\n' * 2, "a.vrt")
    assert [each.lengths for each in documents] == [[2, 2], [2, 2]]


def test_webvtt(files):
    text = (
        "WEBVTT - filme\n\nNOTE sem falas\n\nabertura\n00:01.000 --> 00:02.000 align:start\n"
        "<v Ana>Eu &amp; tu\n\n00:02.000 --> 00:03.000\n{\\an8}vamos em\n2020\n\n"
        "3\n00:04.000 --> 00:05.000\n- Sim?\n- Não.\n4\n00:06.000 --> 00:07.000\n\n"
    )
    first, second = files.read(text, "a.vtt")
    assert (first.text, second.text) == ("Eu & tu vamos em 2020", "- Sim?\n- Não.")
    assert first.meta == {"start": "00:01.000", "end": "00:03.000"}
    with pytest.raises(DataError, match=":4: expected a cue"):
        files.read("1\n00:00:01,000 --> 00:00:02,000\n\nSolta.\n", "a.srt")


@pytest.mark.parametrize("form", ['{"text": "Oi", "a": %s}', '[{"text": "Oi", "a": %s}]'])
@pytest.mark.parametrize("depth", [100, 900, 5000])
def test_json_may_nest_100_deep(files, form, depth):
    assert files.read(form % ("[" * 99 + "]" * 99), "a.json")
    with pytest.raises(DataError, match=":1: lists and objects are nested more than 100 deep"):
        files.read(form % ("[" * depth + "]" * depth), "a.json")


def test_label_studio_looks_for_few_quotations_in_a_text():
    class Text(str):
        searches = 0

        def __str__(self):
            return self

        def __contains__(self, quote):
            Text.searches += 1
            return super().__contains__(quote)

    spans = [
        {"start": at, "end": at + 3, "text": "Ana", "labels": ["P"]} for at in range(0, 4000, 4)
    ]
    (document,) = read_corpus([{"text": Text("Ana " * 1000), "label": spans}], ReadOptions())
    assert len(document.entities) == 1000
    assert 0 < Text.searches < 100


def test_brat_gets_types_that_it_accepts_and_categories_come_back(tmp_path):
    names = ["AÇÃO", "ACAO", "A\u0327O 2", "LOCAL"]
    spans = [Span(at, at + 1, name, "abcd"[at]) for at, name in enumerate(names)]
    write_documents([Document("abcd", spans={"entities": spans})], tmp_path, "brat")
    types = [line.split()[1] for line in (tmp_path / "00001.ann").read_text().splitlines()]
    assert types == ["ACAO", "ACAO-2", "AO_2", "LOCAL"]
    assert set(types) < set((tmp_path / "annotation.conf").read_text().split())
    (back,) = read_documents(tmp_path)
    assert [span.label for span in back.entities] == names
