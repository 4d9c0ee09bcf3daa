import unicodedata

import conllu
import pytest

from etiqueta import Document, Span
from etiqueta.errors import DataError
from etiqueta.formats import read_documents
from etiqueta.formats.source import PIECE_WORDS
from etiqueta.text.tokenizer import Tokenizer

TREEBANK = """\
# newdoc id = d1
# sent_id = 1
# text = Gosto  do Rio.
1|Gosto|gostar|VERB|_|Mood=Ind|0|root|_|_
2-3|do|_|_|_|_|_|_|_|_
2|de|de|ADP|_|_|4|case|_|_
3|o|o|DET|_|_|4|det|_|_
4|Rio|Rio|PROPN|_|_|1|obj|_|SpaceAfter=No
5|.|.|PUNCT|_|_|1|punct|_|_

1|#|#|SYM|_|_|0|root|_|SpaceAfter=No
2|10 000|10 000|NUM|_|_|1|nummod|_|_
2.1|é|ser|AUX|_|_|_|_|1:cop|_

# newdoc_id = d2
1-2|Vê-la|_|_|_|_|_|_|_|SpaceAfter=No
1|Ver|ver|VERB|_|_|0|root|_|_
2|la|ela|PRON|_|_|1|obj|_|_
3|!|!|PUNCT|_|_|1|punct|_|_

""".replace("|", "\t")


def test_text_and_offsets_come_from_the_surface_tokens(files):
    first, second = files.read(TREEBANK)
    assert (first.text, first.lengths, first.meta) == (
        "Gosto  do Rio. #10 000",
        [5, 2],
        {"id": "d1"},
    )
    assert [first.text[w.start : w.end] for w in first.words] == [
        "Gosto",
        "do",
        "do",
        "Rio",
        ".",
        "#",
        "10 000",
    ]
    assert (second.text, second.starts, second.meta) == ("Vê-la!", [0, 0, 5], {"id": "d2"})


def test_tagging_keeps_all_that_it_does_not_fill(files):
    documents = files.read(TREEBANK)
    assert files.write(documents, "conllu") == TREEBANK
    documents[1].columns["pos"] = ["X", "PRON", "PUNCT"]
    assert files.write(documents, "conllu") == TREEBANK.replace("ver\tVERB", "ver\tX")


def test_other_columns_go_to_misc_and_come_back(files):
    document = files.read(TREEBANK)[0]
    document.columns["entities"] = ["O", "O", "O", "B-LOCAL", "O", "O", "O"]
    document.columns["my task"] = ["a|b c"] * 7
    assert "SpaceAfter=No|NER=B-LOCAL|" in files.write([document], "conllu")
    (again,) = files.round_trip([document], "conllu")
    assert again.columns == document.columns
    assert again.entities == [Span(10, 13, "LOCAL", "Rio")]


def test_a_tokenised_text_is_read_by_the_conllu_library(files):
    columns = {
        "word": ["Falei", "de", "ele", ".", "Sim"],
        "pos": ["VERB", "ADP", "PRON", "PUNCT", "INTJ"],
    }
    document = Document("Falei\ndele. Sim", columns, [0, 6, 6, 10, 12], [5, 10, 10, 11, 15], [4, 1])
    first, second = conllu.parse(files.write([document], "conllu"))
    assert first.metadata["text"] == "Falei dele."
    assert [(token["id"], token["form"], token["misc"]) for token in first] == [
        (1, "Falei", {"SpacesAfter": "\\n"}),
        ((2, "-", 3), "dele", {"SpaceAfter": "No"}),
        (2, "de", None),
        (3, "ele", None),
        (4, ".", None),
    ]
    assert (second.metadata["sent_id"], second[0]["upos"]) == ("1-2", "INTJ")


def test_untidy_files_read_like_clean_ones(files):
    clean = TREEBANK.replace("10 000", "10")
    expected = files.read(clean)
    for untidy in (
        clean.replace("\t", "  "),
        clean.replace("\n", " \n"),
        "\n" + clean.replace("\n\n", "\n\n\n").rstrip(),
    ):
        assert files.read(untidy) == expected


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("\tdet\t", "\t", 7, "expected 10 tab-separated fields, found 9"),
        ("\tdet\t", "\t\t", 7, "a field is empty"),
        ("3\to\t", "7\to\t", 7, "expected word number 3"),
        ("2-3", "2-9", 1, "runs past"),
        ("_\n\n1\t#", "_\n1\t#", 10, "blank line missing"),
    ],
)
def test_mistakes_name_their_line_and_can_be_skipped(files, old, new, line, cause):
    with pytest.raises(DataError, match=cause) as caught:
        files.read(TREEBANK.replace(old, new))
    assert caught.value.line == line
    errors = []
    assert files.read(TREEBANK.replace(old, new), on_error=errors.append)[-1].text == "Vê-la!"
    assert len(errors) == 1


def test_a_file_with_no_document_marks_comes_in_pieces(files):
    text = ("".join(f"{n}\ta\t_\tX\t_\t_\t_\t_\t_\t_\n" for n in range(1, 1001)) + "\n") * 25
    documents = files.read(text)
    assert [len(document.starts) for document in documents] == [PIECE_WORDS, 5000]
    assert files.write(documents, "conllu") == text


def test_bosque_agrees_with_the_conllu_library_and_comes_back_identical(files, shared):
    path = shared / "corpora/bosque/pt_bosque-ud-dev.conllu"
    documents = list(read_documents(path))
    theirs = conllu.parse(path.read_text("utf-8"))
    ours = [sentence for document in documents for sentence in document.sentences]
    assert [sentence.text for sentence in ours] == [
        sentence.metadata["text"] for sentence in theirs
    ]
    assert [[(word.form, word.pos) for word in sentence.words] for sentence in ours] == [
        [(token["form"], token["upos"]) for token in sentence if isinstance(token["id"], int)]
        for sentence in theirs
    ]
    assert files.write(documents, "conllu").encode() == path.read_bytes()


@pytest.mark.parametrize(
    "text",
    [
        "  Do Rio,\tdele  e\r\nmais.\n\nOutra\xa0 frase do\nRio. ",
        "\nOi\u2028Ana. Sim",
        "Oi.  Tchau",
    ],
)
def test_the_text_is_rebuilt_from_its_spaces(files, text):
    document = Document(text)
    Tokenizer().tokenize(document)
    (again,) = files.round_trip([document], "conllu")
    assert (again.text, again.starts, again.ends) == (text, document.starts, document.ends)
    assert all(line == line.strip() for line in files.write([document], "conllu").split("\n"))


def test_spaces_are_escaped_as_ud_documents(files):
    written = files.write([Document(" Oi \t\nAna\n")], "conllu")
    assert [token["misc"] for token in conllu.parse(written)[0]] == [
        {"SpacesBefore": r"\s", "SpacesAfter": r"\s\t\n"},
        {"SpacesAfter": r"\n"},
    ]


def test_output_is_composed(files):
    written = files.write([Document(unicodedata.normalize("NFD", "São João"))], "conllu")
    assert "# text = São João\n1\tSão\t" in written


def test_sentence_ids_differ_and_have_no_slash(files):
    names = ["a/b c", "a/b c", 4, None, "4-1"]
    written = files.write([Document("Oi. Sim.", meta={"id": name}) for name in names], "conllu")
    ids = [sentence.metadata["sent_id"] for sentence in conllu.parse(written)]
    assert len(set(ids)) == 10
    assert not set("".join(ids)) & set("/ ")


def test_a_word_with_no_label_is_written_and_read_back(files):
    columns = {"word": ["Oi", "Ana"], "pos": ["", "PROPN"], "entities": ["", "B-PER"]}
    (again,) = files.round_trip([Document.from_columns(columns, [2])], "conllu")
    assert (again.columns["pos"], again.columns["entities"]) == (["_", "PROPN"], ["", "B-PER"])
    assert [span.text for span in again.entities] == ["Ana"]
