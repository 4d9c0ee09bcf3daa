"""The manual's figures come from the benchmark scripts, and the README's from the manual."""

import re

import pytest

import etiqueta
from benchmarks import common, readme, shipped
from benchmarks.everyday import faults

PAGE = "a\n<!-- table: one -->\nold\n<!-- end -->\nb\n<!-- table: two -->\n<!-- end -->\n"
SCRIPTS = "".join(path.read_text("utf-8") for path in sorted(common.ROOT.glob("benchmarks/*.py")))
NAMED_AT_RUN_TIME = {
    *("moura-1", "kepler-1", "kepler-2", "adapt-entities", "adapt-pos"),
    *(f"{author}-{number}" for author in ("pirovani", "santos") for number in (1, 2, 3)),
}


@pytest.fixture
def page(tmp_path, monkeypatch):
    (path := tmp_path / "page.md").write_text(PAGE)
    monkeypatch.setattr(common, "PAGES", [path])
    return path


def test_a_table_is_written_as_it_is_printed(page, capsys):
    common.print_table("one", ["x", "y"], [[r"\1", 1.005001]], write=True)
    table = "| x | y |\n| --- | --- |\n| \\1 | 1.01 |"
    assert table in capsys.readouterr().out
    assert page.read_text() == PAGE.replace("old", f"\n{table}\n")


def test_nothing_is_written_unasked_or_without_markers(page):
    common.print_table("one", ["x"], [[1]])
    with pytest.raises(SystemExit, match="table: three"):
        common.print_table("three", ["x"], [[1]], write=True)
    assert page.read_text() == PAGE


def test_only_what_the_manual_describes_may_be_written(capsys):
    parser = common.argument_parser("")
    parser.add_argument("--split", default="test")
    assert parser.parse_args(["--write"]).write
    with pytest.raises(SystemExit):
        parser.parse_args(["--write", "--split", "dev"])
    assert "default split" in capsys.readouterr().err


def test_each_table_of_a_script_has_one_place_in_the_manual():
    written = set(re.findall(r'print_table\(\s*"([a-z-]+)",', SCRIPTS)) | NAMED_AT_RUN_TIME
    text = "".join(page.read_text("utf-8") for page in common.PAGES)
    assert sorted(name for name, _ in common.MARKED.findall(text)) == sorted(written)


@pytest.mark.parametrize("path", common.PAGES, ids=lambda path: path.name)
def test_no_table_is_empty(path):
    assert [name for name, text in common.marked_parts(path).items() if not text] == []


def test_the_readme_has_the_figures_of_the_manual():
    found = common.marked_parts(readme.README)
    assert found == readme.headlines(), "run python -m benchmarks.readme"


def test_a_case_checks_lemmas_and_some_features():
    columns = {"word": ["Vi"], "lemma": ["ver"], "feats": ["Number=Sing|Person=1"]}
    document = etiqueta.Document.from_columns(columns, [1])
    assert not faults(document, {"lemma": {"Vi": "ver"}, "feats": {"Vi": "Person=1"}})
    for expect in ({"lemma": {"Vi": "vir"}}, {"feats": {"Vi": "Person=3"}}, {"pos": {"x": "X"}}):
        assert faults(document, expect)


def test_the_scores_of_words_are_those_of_evaluate(shared):
    nlp, gold = etiqueta.load("pt"), common.bosque(shared / "corpora", "dev")[:15]
    report, rows = nlp.evaluate(gold), dict(shipped.word_rows(gold, shipped.answers(nlp, gold)))
    assert rows["Bosque UPOS"] == pytest.approx(100 * report.accuracy)
    assert rows["Bosque lemmas"] == pytest.approx(100 * report.lemma_accuracy)
    assert rows["Bosque features"] == pytest.approx(100 * report.feats_accuracy)
