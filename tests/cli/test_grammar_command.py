import json
from html.parser import HTMLParser
from pathlib import Path

import pytest

from etiqueta.cli.main import main


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("long.lg").write_text("R = {P: <FIRST> <FIRST>}")
    Path("short.lg").write_text("R = {P: <FIRST>}")
    Path("text.txt").write_bytes("\r\nvi Zé Sá <script>\x1b\r\ne Ana\r\nDias".encode("cp1252"))


def run(capsys, command):
    assert main(["grammar", *command.split()]) == 0
    return capsys.readouterr().out


def records(capsys, command):
    return [json.loads(line) for line in run(capsys, f"{command} --to jsonl").splitlines()]


def page(path):
    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append(
        (tag, dict(attributes).get("class"))
    )
    parser.handle_data = texts.append
    parser.feed(Path(path).read_text("utf-8"))
    return tags, "".join(texts)


def test_records_follow_the_output_mode(capsys):
    place = {"line": 2, "start": 3, "end": 8, "text": "Zé Sá"}
    command = "locate long.lg text.txt"
    assert records(capsys, command) == [place | {"merged": "<P>Zé Sá</P>"}]
    assert records(capsys, f"{command} --outputs ignore") == [place]
    assert records(capsys, f"{command} --outputs replace") == [place | {"replaced": "<P></P>"}]


def test_running_text_is_matched_across_its_lines(capsys):
    last = records(capsys, "locate long.lg text.txt --split-sentences")[-1]
    assert (last["line"], last["start"], last["text"]) == (3, 2, "Ana\nDias")


def test_the_terminal_gets_no_control_characters_from_the_text(capsys):
    assert run(capsys, "locate long.lg text.txt").split() == [
        "2",
        "vi",
        "[<P>Zé",
        "Sá</P>]",
        "<script>",
    ]


def test_pages_keep_text_as_text(capsys):
    run(capsys, "locate long.lg text.txt -o one.html")
    run(capsys, "compare long.lg short.lg text.txt -o two.html")
    for name in ("one.html", "two.html"):
        tags, text = page(name)
        assert "vi <P>Zé Sá</P> <script>" in text
        assert ("script", None) not in tags
    assert [style for tag, style in tags if tag == "tbody"] == ["red", "red", "green", "green"]


def test_compare_states_the_relation_and_the_decision(capsys):
    *pairs, summary = records(capsys, "compare long.lg short.lg text.txt")
    assert [pair["kind"] for pair in pairs] == ["overlapping"] * 2 + ["only B"] * 2
    assert summary["relation"] == "disjoint, with partial overlaps"
    assert run(capsys, "compare long.lg short.lg text.txt").endswith(f"{summary['decision']}\n")


def test_a_failure_is_one_line_and_leaves_no_file(capsys):
    Path("long.lg").write_text("R = <N>")
    assert main(["grammar", "locate", "long.lg", "text.txt", "-o", "out.html"]) == 1
    assert capsys.readouterr().err.startswith("etiqueta: long.lg:1: rule R: the mask <N> needs")
    assert not Path("out.html").exists()


def test_a_corpus_is_read_with_its_own_sentences_and_labels(capsys, sample):
    Path("g.lg").write_text("G = [VERB] [DET] [entity=ORGANIZACAO]+")
    first = records(capsys, f"locate g.lg {sample[1]}")[0]
    assert first == {"line": 1, "start": 14, "end": 39, "text": "fundou a Tecelagem Aurora"}
    Path("g.lg").write_text("G = [entity=PESOA]")
    assert main(["grammar", "locate", "g.lg", str(sample[1])]) == 1
    assert "no entity 'PESOA'; did you mean 'PESSOA'?" in capsys.readouterr().err


def test_raw_text_is_tagged_for_the_columns_that_a_grammar_tests(capsys):
    Path("g.lg").write_text("G = [lemma=ver Person=1] [PROPN]+")
    Path("text.txt").write_text("\nOntem eu vi Rui Sá.")
    assert [(r["line"], r["text"]) for r in records(capsys, "locate g.lg text.txt")] == [
        (2, "vi Rui Sá")
    ]
