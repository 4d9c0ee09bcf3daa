import copy

import pytest

from etiqueta import Pipeline
from etiqueta.cli.main import main


@pytest.fixture(scope="module")
def model(trained, tmp_path_factory):
    path = tmp_path_factory.mktemp("inspect") / "model.safetensors"
    Pipeline([trained("pos-hmm"), trained("np-tbl")]).save(path)
    return str(path)


def test_each_tagger_is_summarised(model, trained, capsys):
    assert main(["inspect", model]) == 0
    printed = capsys.readouterr().out
    assert [line for line in printed.split("\n") if line[:1].strip()] == [
        "pos by hmm",
        "noun_phrases by tbl",
    ]
    assert f"{trained('pos-hmm').about['words']:,} words" in printed
    assert next(line for line in printed.split("\n") if line[:6] == "  ADP ").split()[1] == "de"
    assert str(trained("np-tbl").model.rules[0]) in printed


def test_plots_and_rules_are_saved(model, trained, tmp_path):
    folder, rules = tmp_path / "new" / "plots", tmp_path / "rules.txt"
    saving = ["--plots", str(folder), "--rules", str(rules)]
    assert main(["inspect", model, *saving, "--sentence", "O gato dorme."]) == 0
    names = ["context-depths", "context-tree", "emissions", "lattice", "transitions"]
    assert sorted(path.stem for path in folder.iterdir()) == [
        "noun_phrases-rule-gains",
        *(f"pos-{name}" for name in names),
    ]
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in folder.iterdir())
    assert rules.read_text(encoding="utf-8") == str(trained("np-tbl").model.rules)


def test_a_grammar_is_drawn(tmp_path):
    (tmp_path / "years.lg").write_text("Year = {TEMPO: <NB>}")
    assert main(["inspect", str(tmp_path / "years.lg"), "--plots", str(tmp_path / "out")]) == 0
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["entities-grammar.png"]


def test_a_sentence_is_tagged_and_explained(model, trained, capsys):
    tagger, words = trained("pos-hmm"), ["Gosto", "de", "o", "Porto"]
    command = ["inspect", model, "--task", "pos", "--sentence", "Gosto do Porto"]
    assert main(command) == 0
    rows = [line.split()[:2] for line in capsys.readouterr().out.splitlines()[1:]]
    assert rows == list(map(list, zip(words, tagger.tag(words), strict=True)))
    assert main([*command, "--explain", "Porto"]) == 0
    assert capsys.readouterr().out == f"pos by hmm\n{tagger.explain(words, 3)}\n"


def test_an_odd_task_name_stays_out_of_the_terminal_and_in_the_folder(trained, tmp_path, capsys):
    tagger = copy.deepcopy(trained("pos-tbl"))
    tagger.task = "../\x1b[2J"
    tagger.save(tmp_path / "odd.safetensors")
    assert main(["inspect", str(tmp_path / "odd.safetensors"), "--plots", str(tmp_path / "a")]) == 0
    assert "\x1b" not in capsys.readouterr().out
    assert [path.parent.name for path in tmp_path.rglob("*.png")] == ["a"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--task", "noun_phrase"], "did you mean 'noun_phrases'"),
        (["--task", "pos", "--rules", "unwritten.txt"], "only a tbl model"),
        (["--explain", "gato"], "needs the --sentence"),
        (["--sentence", "O gato", "--explain", "gata"], "did you mean 'gato'"),
        (["--sentence", " "], "no words"),
        (["--plots", __file__], "is not a folder"),
    ],
)
def test_bad_requests_take_one_line(model, capsys, options, message):
    assert main(["inspect", model, *options]) == 1
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
