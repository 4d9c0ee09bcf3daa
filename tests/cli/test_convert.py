import pytest

from etiqueta.cli.main import main

TREEBANK = """\
1 O O DET _ _ 2 det _ _
2 gato gato NOUN _ _ 3 nsubj _ _
3 viu ver VERB _ _ 0 root _ _
4 Ana Ana PROPN NPROP _ 3 obj _ _
"""


@pytest.fixture
def convert(tmp_path, capsys):
    def run(content, *flags, status=0):
        (tmp_path / "in").write_text(content, "utf-8")
        assert main(["convert", str(tmp_path / "in"), "-", *flags]) == status
        captured = capsys.readouterr()
        return captured.out + captured.err

    return run


def test_noun_phrases(convert):
    assert convert(TREEBANK, "--noun-phrases", "--to", "brackets") == "[O gato] viu [Ana]\n"
    assert (
        convert(TREEBANK, "--noun-phrases", "--to", "word_TAG", "--scheme", "IOB1")
        == "O_DET_I-NP gato_NOUN_I-NP viu_VERB_O Ana_PROPN_I-NP\n"
    )


def test_label_picks_a_column(convert):
    assert (
        convert(TREEBANK, "--to", "word/TAG", "--label", "deprel")
        == "O/det gato/nsubj viu/root Ana/obj\n"
    )


def test_scheme_rewrites_the_column_in_its_place(convert):
    assert (
        convert("a I-X\nb I-X\nc B-X\n", "--to", "columns", "--scheme", "bilou")
        == "a\tB-X\nb\tL-X\nc\tU-X\n\n"
    )


def test_spans_are_tokenised_for_a_token_format(convert):
    assert (
        convert("Vi <São_Paulo_LOCAL>.", "--to", "columns")
        == "Vi\tO\nSão\tB-LOCAL\nPaulo\tI-LOCAL\n.\tO\n\n"
    )


def test_the_tags_of_a_corpus_become_upos(convert):
    assert "1\to\t_\tART\t_\t_\t_\t_\t_\t_\n" in convert("o_ART gato_N", "--to", "conllu")


def test_bad_records_can_be_skipped(convert):
    output = convert('{"text": "a"}\n{\n', "--to", "lines", "--skip-bad")
    assert output.startswith("a\netiqueta: skipped ")
    assert ":2: not valid JSON" in output


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (TREEBANK, [], "--to"),
        (TREEBANK, ["--to", "columns", "--label", "feat"], "did you mean 'feats'"),
        (TREEBANK, ["--to", "columns", "--scheme", "io"], "labels that mark spans"),
        (TREEBANK, ["--to", "inline", "--label", "pos"], "does not mark spans"),
        (
            TREEBANK.replace("0 root", "2 root"),
            ["--to", "columns", "--noun-phrases"],
            "not a dependency tree",
        ),
        ("o_ART gato_N", ["--to", "columns", "--noun-phrases"], "dependency treebank"),
    ],
)
def test_mistakes_are_one_line(convert, content, flags, message):
    (line,) = convert(content, *flags, status=1).splitlines()
    assert message in line


def test_a_txt_output_says_that_it_has_no_labels(tmp_path, capsys):
    (tmp_path / "in").write_text(TREEBANK)
    assert main(["convert", str(tmp_path / "in"), str(tmp_path / "out.txt")]) == 0
    assert (tmp_path / "out.txt").read_text() == "O gato viu Ana\n"
    assert "--to columns" in capsys.readouterr().err


def test_brackets_leave_a_contracted_preposition_outside(sample, tmp_path):
    assert main(["convert", str(sample[0]), str(tmp_path / "out.brackets")]) == 0
    text = (tmp_path / "out.brackets").read_text("utf-8")
    assert "[O gato] dorme em [a janela da cozinha]." in text
    assert "[O público] pode vê-los até [30 de março]." in text


@pytest.mark.parametrize(("label", "is_noted"), [("PROPN", True), ("B-PER", False)])
def test_a_span_format_says_when_it_drops_every_label(tmp_path, capsys, label, is_noted):
    (tmp_path / "a.conll").write_text(f"Ana\t{label}\n")
    assert main(["convert", str(tmp_path / "a.conll"), "-", "--to", "inline"]) == 0
    assert ("wrote the text alone" in capsys.readouterr().err) == is_noted
