import pytest

from etiqueta.errors import DataError
from etiqueta.formats import read_documents

WORDS = ["#", "1/2", "_", "no", ".", "a_b", "!"]
TAGS = ["SYM", "NUM", "SYM", "NA", ".", "0", "!"]


def lay_out(within, between, end):
    rows = [within.join(row) for row in zip(WORDS, TAGS, strict=True)]
    return between.join(rows[:5]) + end + between.join(rows[5:])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.txt", lay_out("\t", "\n", "\n\n")),
        ("a.txt", lay_out("  ", " \r\n", "\n \n\n")),
        ("a.txt", lay_out("\xa0", "\n", "\n\n")),
        ("a.txt", lay_out(" ", "\n", "\n")),
        ("a.txt", "-DOCSTART- -X- O\n\n# sent_id = 1\n" + lay_out("\t", "\n", "\n\n")),
        ("a.txt", "# Exported: 2020\n# Source: x\n" + lay_out("\t", "\n", "\n\n")),
        ("a.tsv", "Word\tTag\n" + lay_out("\t", "\n", "\n\n")),
        ("a.csv", "Corpus;\npalavra;etiqueta\n" + lay_out(";", "\n", "\n;\n")),
        ("a.csv", lay_out(",", "\n", "\n")),
        ("a.tsv", lay_out(";", "\n", "\n\n")),
        ("a.tsv", '"' + lay_out('"\t"', '"\n"', '"\n\n"') + '"'),
        ("a.txt", lay_out("_", "\n", "\n") + "\n\n\n"),
        ("a.txt", lay_out("_", "\n", "\n\n")),
        ("a.txt", lay_out("_", " ", "\n")),
        ("a.txt", "word_TAG\n" + lay_out("_", " ", "\n")),
        ("a.txt", "palavra_etiqueta\n" + lay_out("_", "\n", "\n")),
        ("a.csv", "word;tag\n-DOCSTART-;O\n;\n" + lay_out(";", "\n", "\n;\n")),
        ("a.tsv", "sentence\tword\ttag\n1\t" + lay_out("\t", "\n\t", "\n2\t")),
        ("a.txt", lay_out("/", "\n", "\n")),
        ("a.txt", lay_out("/", "\t", "\n\n")),
    ],
)
def test_every_layout_gives_the_same_corpus(files, name, content):
    (document,) = files.read(content, name, labelled=True)
    assert (document.columns, document.lengths) == ({"word": WORDS, "label": TAGS}, [5, 2])


def test_column_names(files):
    assert list(files.read("a N x y O\n", "a.conll")[0].columns) == [
        "word",
        "pos",
        "column2",
        "column3",
        "label",
    ]
    assert files.read("a\nb\n", "a.conll")[0].columns == {"word": ["a", "b"]}
    assert files.read("Ele_PROPESS_I\nviu_V_O\n._._O\n")[0].columns["pos"] == ["PROPESS", "V", "."]
    assert files.read("N gato\n", columns=["pos", "word"])[0].words[0].pos == "N"
    assert files.read("o|ART gato|N", delimiter="|")[0].columns["label"] == ["ART", "N"]


def test_a_header_says_which_column_is_which(files):
    for name, gap in (("a.tsv", "\t"), ("a.csv", ",")):
        (document,) = files.read("Tag Palavra Nota\nN gato ok\n".replace(" ", gap), name)
        assert document.columns == {"label": ["N"], "word": ["gato"], "nota": ["ok"]}


def test_words_may_hold_spaces(files):
    for content in (
        "em\tPREP\nSão Paulo\tNPROP\nhoje\tADV\n",
        "em_PREP\nSão Paulo_NPROP\nhoje_ADV\n",
    ):
        assert files.read(content, labelled=True)[0].columns["word"] == ["em", "São Paulo", "hoje"]


def test_a_sentence_column_divides_a_csv(files):
    content = "Sentence #,Word,Tag\n1,Oi,O\n,Ana,B-PER\n2,Sim,O\n"
    assert files.read(content, "a.csv")[0].lengths == [2, 1]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("a N\nb N\n\nc N\nd\n", {}, ":5: expected 2 columns"),
        ("Meu corpus novo\na N\nb N\n", {}, ":1: .* if it is a title"),
        ("a_N b_N c_N d_N\ne_N f\n", {}, ":2: expected word_TAG, found 'f'"),
        ("\nMeu corpus\n\n" + "a N\n" * 20, {}, ":2: 'Meu corpus' looks like a title"),
        ("a_N\nb_\nc_N\n", {}, ":2: expected word_TAG"),
        ("a N\n", {"columns": ["word", "pos", "label"]}, "3 column names"),
        ("a N\n", {"columns": ["pos", "label"]}, "include 'word'"),
        ("a\nb\n", {"format": "columns"}, "no labels"),
        ("O gato dorme no sofá.\nEle acorda.\nDepois come a sua ração.\n", {}, "no labels"),
        ("\n", {}, "no labelled sentences"),
    ],
)
def test_mistakes(files, content, options, message):
    with pytest.raises(DataError, match=message):
        files.read(content, labelled=True, **options)


def test_a_bad_row_costs_only_its_sentence(files):
    errors = []
    (document,) = files.read("a N\n\nb N\nc\n\nd N\n", labelled=True, on_error=errors.append)
    assert (document.columns["word"], [error.line for error in errors]) == (["a", "d"], [4])


def test_predictions_follow_the_input_columns(files):
    documents = files.read("-DOCSTART- O\n\na N B-NP\n\n-DOCSTART- O\n\nb V O\n")
    for document in documents:
        document.columns["pos"] = ["X"]
    expected = "-DOCSTART- O\n\na\tN\tB-NP\tX\n\n-DOCSTART- O\n\nb\tV\tO\tX\n\n"
    assert files.write(documents, "columns") == expected
    assert files.write(documents[1:], "columns", label="pos") == "-DOCSTART- O\n\nb\tX\n\n"


def test_an_endless_sentence_is_refused(files):
    with pytest.raises(DataError, match="more than 1,000,000 words"):
        files.read("a N\n" * 1_100_000, "a.conll")


def test_mac_morpho_has_its_published_size(shared):
    documents = list(read_documents(shared / "corpora/mac-morpho/dev"))
    assert sum(len(document.starts) for document in documents) == 68_260
    for document in documents:
        ends = {
            at + 1 for at, tag in enumerate(document.columns["label"]) if tag in (".", "?", "!")
        }
        assert ends - {len(document.starts)} <= {stop for _, stop in document.sentence_bounds()}
        assert len(document.lengths) <= len(ends) + 1


@pytest.mark.parametrize(("name", "gap"), [("a.tsv", "\t"), ("a.txt", " "), ("a.csv", ";")])
@pytest.mark.parametrize("columns", ["label,word", "number,word,label"])
def test_words_that_are_not_first_are_refused_until_named(files, name, gap, columns):
    pairs = [("um", "DET"), ("gato", "NOUN"), ("dorme", "VERB")] * 5
    rows = [
        {"number": str(at // 3 + 1), "word": word, "label": tag}
        for at, (word, tag) in enumerate(pairs)
    ]
    content = "\n".join(gap.join(row[key] for key in columns.split(",")) for row in rows)
    with pytest.raises(DataError, match=f":1: the first column holds .* --columns {columns}$"):
        files.read(content, name, labelled=True)
    (document,) = files.read(content, name, labelled=True, columns=columns)
    assert list(zip(document.columns["word"], document.columns["label"], strict=True)) == pairs


@pytest.mark.parametrize(("gap", "format"), [("\t", "columns"), ("_", "word_tag")])
def test_a_double_spaced_corpus_is_refused_unless_its_format_is_named(files, gap, format):
    content = "O DET,gato NOUN,não ADV,dorme VERB,. PUNCT,".replace(" ", gap) * 20
    content = content.replace(",", "\r\r\n")
    with pytest.raises(DataError, match="a blank line follows every word"):
        files.read(content, labelled=True)
    assert files.read(content, format=format)[0].lengths == [1] * 100
