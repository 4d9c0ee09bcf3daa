import csv
import gzip
import io
import json
import os
import pty
import subprocess
import sys

import conllu
import pyarrow.parquet as pq
import pytest

from etiqueta.bulk import meter
from etiqueta.cli.main import main
from etiqueta.formats import write_documents
from etiqueta.formats.catalog import WRITTEN_FORMATS

TEXTS = ["O gato da Maria dorme.", "A Petrobras fica no Rio de Janeiro. Chove."]


@pytest.fixture
def tag(model_file, capsys, monkeypatch):
    """Runs the command here, and gives its status, output and errors."""

    def run(*arguments, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        model = [] if "-m" in arguments else ["-m", str(model_file)]
        status = main(["tag", *model, "--device=cpu", *map(str, arguments)])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def text_file(tmp_path):
    (path := tmp_path / "in.txt").write_text("\n\n".join(TEXTS))
    return path


def test_raw_text_becomes_conllu(tag, pipeline):
    status, output, errors = tag(stdin="\n\n".join(TEXTS))
    words = [word for each in conllu.parse(output) for word in each if type(word["id"]) is int]
    expected = [word for document in pipeline.pipe(TEXTS) for word in document.words]
    assert [(word["form"], word["upos"]) for word in words] == [(w.form, w.pos) for w in expected]
    assert (status, errors) == (0, "")


def test_conllu_keeps_what_is_not_filled(tag):
    given = (
        "# nota\n1\tO\to\t_\tart\tG=M\t2\tdet\t_\tX=1\n2\tgato\tgato\t_\tn\t_\t0\troot\t_\t_\n\n"
    )
    (sentence,), (before,) = conllu.parse(tag(stdin=given)[1]), conllu.parse(given)
    assert sentence.metadata == before.metadata
    assert [word["upos"] for word in sentence] == ["DET", "NOUN"]
    assert sentence[0]["misc"]["X"] == "1"
    for name in ("form", "lemma", "xpos", "feats", "head", "deprel"):
        assert [word[name] for word in sentence] == [word[name] for word in before]


def test_a_pipe_is_answered_in_its_own_format(tag):
    record = json.loads(tag(stdin='{"id": 7, "text": "O gato dorme."}\n')[1])
    assert (record["id"], record["words"][1]["pos"]) == (7, "NOUN")
    output = tag("--text-field=nota", stdin="id,nota\n7,O gato dorme.\n")[1]
    (row,) = csv.DictReader(io.StringIO(output))
    assert (row["id"], json.loads(row["words"])[1]["pos"]) == ("7", "NOUN")
    assert tag(stdin="O\tART\ngato\tN\n")[1].startswith("O\tART\tDET\t")


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        (name, TEXTS * 2)
        for name in sorted(set(WRITTEN_FORMATS) - {"text", "lines", "parquet", "brat"})
    ]
    + [("harem-json", []), ("csv", [])],
)
def test_batches_and_workers_write_what_one_writer_would(name, texts, tag, pipeline, tmp_path):
    (source := tmp_path / "in.txt").write_text("\n\n".join(texts))
    write_documents(pipeline.pipe(texts), expected := tmp_path / "expected", name)
    output, workers = tmp_path / "out.gz", 2 if name in ("conllu", "csv", "html") else 1
    assert tag(source, "--to", name, "-o", output, "--batch-words=9", "--workers", workers)[0] == 0
    assert gzip.decompress(output.read_bytes()) == expected.read_bytes()
    assert {path.name for path in tmp_path.iterdir()} == {"in.txt", "expected", "out.gz"}


def test_the_outputs_extension_names_the_format(tag, text_file, tmp_path):
    for name in ("a.parquet", "a.jsonl", "new/a.txt"):
        assert tag(text_file, "-o", tmp_path / name)[0] == 0
    assert pq.read_table(tmp_path / "a.parquet")["text"].to_pylist() == TEXTS
    assert tag(tmp_path / "a.parquet")[1] == (tmp_path / "a.jsonl").read_text()
    assert len(conllu.parse((tmp_path / "new/a.txt").read_text())) == 3


def test_an_office_extension_gets_a_warning(text_file, model_file, tmp_path, capsys):
    assert main(["tag", str(text_file), "-m", str(model_file), "-o", str(tmp_path / "a.xlsx")]) == 0
    assert "a.xlsx will hold conllu" in capsys.readouterr().err


def test_a_grammar_is_a_model(tag, tmp_path):
    output = tmp_path / "out.inline"
    assert tag("-m", "harem", "-o", output, stdin="Custou R$ 20.")[0] == 0
    assert "VALOR" in output.read_text()


def test_a_dataset_is_read_by_its_prefix(tag, tmp_path):
    for split, text in zip(("train", "test"), TEXTS, strict=True):
        (tmp_path / f"{split}.jsonl").write_text(json.dumps({"body": text, "from": split}))
    record = json.loads(tag(f"hf:{tmp_path}", "--split=test", "--text-field=body")[1])
    assert (record["text"], record["from"]) == (TEXTS[1], "test")
    assert "choose a split (--split): train, test" in tag(f"hf:{tmp_path}")[2]


def test_a_bad_record_stops_the_job_or_is_skipped(tag, tmp_path):
    (source := tmp_path / "in.jsonl").write_text(
        '{"text": "Um."}\n{"text": 5}\n{"text": "Dois."}\n'
    )
    (output := tmp_path / "out.jsonl").write_text("earlier")
    status, _, errors = tag(source, "-o", output)
    assert (status, errors.count("\n"), output.read_text()) == (1, 1, "earlier")
    assert f"{source}:2:" in errors
    assert len(list(tmp_path.iterdir())) == 2
    status, _, errors = tag(source, "-o", output, "--skip-bad")
    assert [json.loads(line)["text"] for line in output.open()] == ["Um.", "Dois."]
    assert status == 0
    assert f"skipped {source}:2:" in errors


def test_nothing_that_is_read_is_overwritten(tag, text_file, model_file, tmp_path):
    (link := tmp_path / "link.conllu").symlink_to(text_file)
    for source, output in [(text_file, link), (tmp_path, text_file), (text_file, model_file)]:
        before = output.read_bytes()
        assert "is both read and written" in tag(source, "-o", output)[2]
        assert output.read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.txt"], "missing.txt: no such file"),
        (["--to=text"], "holds no labels"),
        (["--to=conlu"], "did you mean 'conllu'"),
        (["--resume"], "--resume needs a file"),
        (["--split=test"], "--split is for a dataset"),
        (["--label=lemma", "--workers=2"], "no column 'lemma'"),
        (["-m", "missing"], "no such model"),
        (["hf:name", "file.txt"], "not both"),
    ],
)
def test_a_mistake_is_one_line(arguments, cause, tag):
    status, output, errors = tag(*arguments, stdin="Olá.")
    assert (status, output, errors.count("\n")) == (1, "", 1)
    assert cause in errors


def test_a_long_job_reports_in_whole_lines(tag, text_file, pipeline, monkeypatch):
    monkeypatch.setattr(meter, "_FEW_WORDS", 1)
    monkeypatch.setattr(meter, "_SECONDS_IN_LOG", 0)
    words = sum(len(document.words) for document in pipeline.pipe(TEXTS))
    first, _, last = tag(text_file, "--batch-words=1")[2].splitlines()
    assert first.startswith("1 document, ")
    assert last.startswith(f"tagged 2 documents, {words} words in ")
    assert tag(text_file, "--quiet")[2] == ""


def test_typing_is_answered_at_once_leanly_and_a_closed_pipe_is_quiet(model_file):
    script = (
        "import sys; from etiqueta.cli.main import main; status = main();"
        "heavy = {'pytorch_lightning', 'torchmetrics', 'datasets', 'pandas', 'pyarrow'};"
        "sys.exit(status or ' '.join(heavy & sys.modules.keys()) or 0)"
    )
    keyboard, terminal = pty.openpty()
    command = [
        sys.executable,
        "-c",
        script,
        "tag",
        "-m",
        model_file,
        "--to=word_tag",
        "--label=pos",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*command, "-q"], stdin=terminal, text=True, **pipes) as process:
        try:
            os.write(keyboard, b"O gato\n")
            assert process.stdout.readline() == "O_DET gato_NOUN\n"
            process.stdout.close()
            os.write(keyboard, b"O gato\n")
            assert process.wait(60) == 0
            assert process.stderr.read() == ""
        finally:
            process.kill()
            os.close(keyboard)
            os.close(terminal)


def test_a_format_of_spans_needs_a_model_that_finds_them(tag, trained, tmp_path):
    trained("pos-crf").save(model := tmp_path / "pos.safetensors")
    status, output, errors = tag("-m", model, "--to", "inline", stdin="O gato dorme.")
    assert (status, output) == (1, "")
    assert "the model finds none" in errors
