"""Files as tools save them, through every command that reads one."""

import json
import shutil
from pathlib import Path

import pytest

import etiqueta
from etiqueta.cli.main import main
from etiqueta.errors import DataError
from etiqueta.formats import read_documents, write_documents
from etiqueta.formats.output.base_writer import chosen_spans

CASES = Path(__file__).parents[1] / "formats/cases"
FIRST = [("Ana Lima", "PER"), ("Lisboa", "LOC")]
ALL = [*FIRST, ("Petrobras", "ORG"), ("Natal", "LOC"), ("Rui", "PER"), ("Porto", "LOC")]
RITA = [("Rita", "PER"), ("Braga", "LOC")]
DISHES = [("moqueca", "PRATO"), ("caldo verde", "PRATO")]
CORPORA = {
    "overwrite.conll": (3, ALL),
    "hub-rows.jsonl": (2, [("Ana", "PER")]),
    "dots.conll": (3, [("art . 5 da Lei 12", "LEI"), *ALL[:4]]),
    "empty-row.csv": (1, FIRST[:1]),
    "doccano.jsonl": (3, ALL),
    "prodigy-nospans.jsonl": (2, FIRST),
    "prodigy-reject.jsonl": (1, FIRST),
    "ls-full.json": (3, ALL),
    "ls-min.json": (3, ALL),
    "spacy.json": (3, ALL),
    "ner_tokens.json": (3, ALL),
    "webanno.tsv": (3, ALL),
    "brat": (1, FIRST),
    "brat/a.ann": (1, FIRST),
    "pandas-lists.csv": (3, ALL),
    "quoted.tsv": (1, FIRST[:1]),
    "underscore-prefix.conll": (3, ALL),
    "wikiann.conll": (3, ALL),
    "numbered.iob2": (2, RITA),
    "tab-comment.tsv": (2, RITA),
    "colon-comment.tsv": (2, RITA),
    "header-as-word.tsv": (2, RITA),
    "vertical.vert": (1, RITA),
    "zero-width.tsv": (1, RITA[:1]),
    "classes-and-records.json": (2, [DISHES[0], ("Salvador", "LOCAL"), DISHES[1]]),
    "brace-on-first-line.json": (2, DISHES),
    "prodigy-tokens.jsonl": (1, [("dipirona", "REMEDIO"), ("cafeína", "REMEDIO")]),
}
QUIET = ["--trainer.enable_progress_bar", "false"]


@pytest.fixture
def run(capsys):
    def command(*words, status=0):
        code = main(list(map(str, words)))
        captured = capsys.readouterr()
        assert code == status, captured.err
        return captured

    return command


def entities(path):
    return [(s.text, s.label) for each in read_documents(path) for s in chosen_spans(each, None)]


@pytest.mark.parametrize("name", CORPORA)
def test_train_evaluate_and_tag_read_the_same_corpus(run, tmp_path, name):
    sentences, spans = CORPORA[name]
    model, size = tmp_path / "model.safetensors", f" {sentences} sentence"
    recipe = ["pos-hmm", "--task", "entities", *QUIET]  # The quickest to train.
    assert size in run("train", *recipe, "--train", CASES / name, "-o", model).err
    assert set(etiqueta.load(model).labels) >= {f"B-{label}" for _, label in spans}
    scored = run("evaluate", model, CASES / name, "--json")
    assert size in scored.err
    assert json.loads(scored.out)["spans"]["gold"] == len(spans)
    tagged = run("tag", CASES / name, "-m", model, "--to", "jsonl").out.splitlines()
    records = list(map(json.loads, tagged))
    assert sum(len(record["sentences"]) for record in records) == sentences
    assert spans[-1][0].split()[0] in [
        word["form"] for record in records for word in record["words"]
    ]


@pytest.mark.parametrize("name", CORPORA)
def test_convert_keeps_the_entities_in_every_format_that_can(run, tmp_path, name):
    for format in ("conllu", "jsonl", "csv", "parquet", "harem-json", "harem-xml", "inline"):
        run("convert", CASES / name, tmp_path / format, "--to", format)
        back = read_documents(tmp_path / format, etiqueta.formats.ReadOptions(format))
        assert [(s.text, s.label) for each in back for s in each.entities] == CORPORA[name][1]
    for format in ("columns", "doccano", "label-studio", "brat"):
        run("convert", CASES / name, tmp_path / f"{format}.out", "--to", format)
        assert entities(tmp_path / f"{format}.out") == CORPORA[name][1], format


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("reviews.tsv", "--text-field"),
        ("reviews-noheader.tsv", "--columns"),
        ("page.html", "HTML"),
        ("tei.xml", "is TEI"),
        ("long-header.csv", "review_comment_message"),
    ],
)
def test_what_is_no_corpus_is_refused_by_every_command(run, model_file, tmp_path, name, message):
    path, out = CASES / name, tmp_path / "out.jsonl"
    for words in (
        ["train", "ner-hmm", "--train", path, "-o", out],
        ["evaluate", model_file, path],
        ["tag", path, "-m", model_file],
        ["convert", path, out],
        ["preview", path],
    ):
        assert message in run(*words, status=1).err


def test_numbered_labels_need_their_names(run, model_file, tmp_path):
    path, out = CASES / "hf-int.jsonl", tmp_path / "out.inline"
    names = "O,B-PER,I-PER,B-ORG,I-ORG,B-LOC"
    train = ["train", "ner-hmm", "--train", path, "-o", tmp_path / "model", *QUIET]
    for words in (train, ["evaluate", model_file, path], ["convert", path, out]):
        assert "--label-names" in run(*words, status=1).err
    assert "6 spans" in run(*train, "--label-names", names).err
    run("convert", path, out, "--label-names", names)
    assert entities(out) == ALL


def test_no_command_writes_over_an_input(run, model_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(CASES / "brat", "brat")
    shutil.copy(CASES / "overwrite.conll", "a.conll")
    shutil.copy(model_file, "model")
    Path("soft.conll").symlink_to("a.conll")
    Path("hard.conll").hardlink_to("a.conll")
    Path("names.txt").write_text("Ana\tPER\n")
    Path("rules.lg").write_text('main = "Ana" ;\n')
    Path("own.yaml").write_text(
        "extends: pos-hmm\ncolumns:\n  names: {kind: gazetteer, lists: [names.txt]}\n"
    )
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    train = ["train", "own.yaml", "--train", "a.conll", "-o"]
    for words in (
        *([*train, out] for out in ("a.conll", "soft.conll", "own.yaml", "names.txt")),
        ["train", "ner-hmm", "--train", "brat", "--dev", "a.conll", "-o", "hard.conll"],
        ["convert", "a.conll", "missing/../a.conll"],
        ["convert", "*.conll", "hard.conll", "--skip-bad"],
        ["convert", "brat/a.ann", "brat/a.txt"],
        ["tag", "brat/a.ann", "-m", "model", "-o", "brat/a.txt"],
        ["tag", "brat/a.txt", "-m", "model", "-o", "brat/a.ann"],
        ["convert", "brat/a.txt", "brat/a.ann"],
        ["tag", "a.conll", "-m", "model", "-o", "model"],
        ["unsure", "a.conll", "-m", "model", "-o", "soft.conll"],
        ["inspect", "model", "--task", "noun_phrases", "--rules", "model"],
        ["grammar", "locate", "rules.lg", "brat/a.txt", "-o", "rules.lg"],
    ):
        assert "both read and written" in run(*words, status=1).err, words
    with pytest.raises(DataError, match="both read and written"):
        write_documents(read_documents("a.conll"), "soft.conll")
    with pytest.raises(DataError, match="both read and written"):
        write_documents(read_documents("brat/a.txt"), "brat/a.ann")
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_convert_says_what_it_drops(run, tmp_path):
    spans = [[0, 14, "ORG"], [9, 14, "LOC"], [15, 17, "X"]]
    record = {"text": "Banco do Porto abriu.", "label": spans, "fonte": "jornal"}
    (tmp_path / "a.jsonl").write_text(json.dumps(record))
    assert run("convert", tmp_path / "a.jsonl", "-", "--to", "columns").err.splitlines() == [
        "etiqueta: columns cannot hold the fields fonte",
        "etiqueta: spans dropped because they lie inside another: 1",
        "etiqueta: spans widened to whole words: 1",
    ]
    assert not run("convert", tmp_path / "a.jsonl", "-", "--to", "jsonl").err
    assert "the labels entities" in run("convert", tmp_path / "a.jsonl", "-", "--to", "lines").err


def test_preview(run):
    assert run("preview", CASES / "hub-rows.jsonl", "--task", "pos").out.splitlines()[1:] == [
        "  format  jsonl, utf-8",
        "  words   from 'tokens'",
        "  labels  from 'pos_tags': 4 labels (VERB 2, PROPN 1, DET 1, NOUN 1)",
        "  size    2 documents, 2 sentences, 5 words",
        "  first   Ana/PROPN ri/VERB",
    ]
    assert "answer is 'reject': 1" in run("preview", CASES / "prodigy-reject.jsonl").out
    shown = run("preview", CASES / "reviews.tsv", "--text-field", "comentario").out
    assert "3 sentences" in shown
    assert "can be tagged, but not learned from" in shown


@pytest.mark.parametrize(
    ("out", "flags"),
    [("a.ann", []), ("pairs", ["--to", "brat"]), ("a.json", ["--to", "label-studio"])],
)
def test_tagging_for_a_tool_gives_it_confidences(run, pipeline, model_file, tmp_path, out, flags):
    text = "A Maria mora em Lisboa.\n"
    (tmp_path / "a.txt").write_text(text)
    run("tag", tmp_path / "a.txt", "-m", model_file, "-o", tmp_path / out, *flags)
    spans = pipeline(text).entities
    assert entities(tmp_path / out) == [(span.text, span.label) for span in spans]
    written = next((tmp_path / out).glob("*.ann"), tmp_path / out).read_text()
    assert str(spans[0].confidence) in written


@pytest.mark.parametrize("bad", [[0, 99, "PER"], [0, None, "PER"], {"start": 0, "label": "PER"}])
def test_convert_drops_a_bad_record_only_when_asked(run, tmp_path, bad):
    records = [{"text": "Ana ri", "label": [span]} for span in ([0, 3, "PER"], bad)]
    (path := tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, records)))
    assert "a.jsonl:2: expected" in run("convert", path, tmp_path / "a.conll", status=1).err
    assert not (tmp_path / "a.conll").exists()
    done = run("convert", path, "-", "--to", "inline", "--skip-bad")
    assert (done.out, "skipped" in done.err) == ("<Ana_PER> ri\n", True)


def test_two_spans_in_one_word_are_counted(run, tmp_path):
    record = {"text": "Tomei sal-gema.", "label": [[6, 9, "A"], [10, 14, "B"]]}
    (path := tmp_path / "a.jsonl").write_text(json.dumps(record))
    note = "spans dropped because an earlier one has the same word: 1"
    assert note in run("convert", path, "-", "--to", "columns").err
    assert note in run("preview", path, "--task", "entities").out


def test_a_brat_folder_keeps_the_names_and_texts_of_its_inputs(run, pipeline, model_file, tmp_path):
    texts = {"x/acórdão 1.txt": "A Maria saiu.\r\n\r\n\r\nVi Lisboa.\r\n", "y/acórdão 1.txt": "Oi"}
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_bytes(text.encode())
    tagged = pipeline.pipe(["A Maria saiu.", "Vi Lisboa.", "Oi"])
    expected = [(span.text, span.label) for each in tagged for span in each.entities]
    out = tmp_path / "out"
    run("tag", tmp_path / "x", tmp_path / "y", "-m", model_file, "--to", "brat", "-o", out)
    run("convert", out, tmp_path / "again", "--to", "brat")
    for folder in (out, tmp_path / "again"):
        written = {path.stem: path.read_bytes().decode() for path in folder.glob("*.txt")}
        assert written == dict(zip(["acórdão 1", "acórdão 1-2"], texts.values(), strict=True))
        assert sorted(entities(folder)) == sorted(expected)


def test_a_lemma_spelled_o_does_not_make_spans_of_the_others(run, tmp_path):
    rows = ["token\tlemma\ttag", "O\tO\tX", *["gatos\tgato\tNOUN"] * 30]
    (path := tmp_path / "a.tsv").write_text("\n".join(rows))
    assert "2 labels (gato 30, O 1)" in run("preview", path, "--task", "lemma").out
