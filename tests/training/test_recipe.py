import datasets
import pytest

import etiqueta
from etiqueta.cli.main import main
from etiqueta.errors import DataError, RecipeError
from etiqueta.resources import shipped_recipes
from etiqueta.training.plan import Plan
from etiqueta.training.run.recipe import Recipe

TINY = {
    "model": {"family": "crf", "templates": ["word_0"]},
    "trainer": {"enable_progress_bar": False},
}
WORDS, TAGS = ["o", "gato"], ["DET", "NOUN"]


@pytest.mark.parametrize("name", shipped_recipes())
def test_every_shipped_recipe_is_well_formed(name):
    plan = Plan.of(Recipe.load(name))
    # TBL names no inputs beforehand: it checks them against the corpus.
    assert plan.options.inputs() or plan.options.templates


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("extends: pos-crf\nmodle: {}", ":2: unknown recipe key 'modle'; did you mean 'model'"),
        ("extends: pos-crf\nmodel:\n  dropuot: 0.1", ":3: unknown recipe key 'model.dropuot'"),
        ("extends: pos-crf\nmodel:\n  dropout: 2", ":3: model.dropout must be between 0 and"),
        ("extends: pos-crf\nmodel:\n  epochs: many", ":3: model.epochs must be a whole number"),
        ("extends: pos-crf\nmodel:\n  templates:\n  - word[1", ":4: cannot read 'word\\[1'"),
        ("extends: pos-crf\ndata: {scheme: iob3}", ":2: data.scheme cannot be 'iob3'"),
        ("extends: pos-crf\ntrainer: {max_epoch: 1}", ":2: .*did you mean 'max_epochs'"),
        ("extends: pos-crf\ncolumns:\n  x: {kind: nope}", ":3: unknown columns.x.kind 'nope'"),
        ("model: {family: crf}", "needs model.templates"),
        ("model: {family: crf, templates: [sufix3_0]}", "'sufix3'.*did you mean 'suffix3'"),
        ("seed: 1\nseed: 2", ":2: the key 'seed' is given twice"),
        ("model:\n\tfamily: crf\n  l1: 0", ":2: not valid YAML: the line has a tab"),
        ("extends: pos-cfr", ":1: no recipe 'pos-cfr' to extend; did you mean 'pos-crf'"),
        ("extends: bad.yaml", ":1: `extends`"),
        ("", "a recipe is a YAML mapping"),
    ],
)
def test_a_wrong_recipe_names_its_line_and_cause(tmp_path, text, message):
    (tmp_path / "bad.yaml").write_text(text)
    with pytest.raises(RecipeError, match=message):
        etiqueta.train(tmp_path / "bad.yaml", [(WORDS, TAGS)])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_values_keep_their_spelling_in_any_encoding(tmp_path, encoding):
    text = "extends: pos-crf\r\ndata:\r\n  rename: {no: NA, 0: off, é: 1.0}\r\n"
    text += "model: {templates+: [word_3]}"
    (tmp_path / "mine.yaml").write_bytes(text.encode(encoding))
    recipe = Recipe.load(tmp_path / "mine.yaml", {"data.cut": "|"})
    assert (recipe.data.rename, recipe.data.cut) == ({"no": "NA", "0": "off", "é": "1.0"}, "|")
    assert recipe.model["templates"] == [*Recipe.load("pos-crf").model["templates"], "word_3"]


def test_every_way_to_give_a_corpus_learns_the_same(tmp_path):
    (tmp_path / "corpus.tsv").write_text("o\tDET\ngato\tNOUN\n")
    classes = datasets.Sequence(datasets.ClassLabel(names=["NOUN", "DET"]))
    corpora = [
        tmp_path / "corpus.tsv",
        [str(tmp_path / "*.tsv")],
        [list(zip(WORDS, TAGS, strict=True)), []],
        [(WORDS, TAGS)],
        [{"words": WORDS, "labels": TAGS}],
        datasets.Dataset.from_dict({"tokens": [WORDS], "upos": [[1, 0]]}).cast_column(
            "upos", classes
        ),
    ]
    weights = [etiqueta.train(TINY, corpus).model.weights.tolist() for corpus in corpora]
    assert all(each == weights[0] for each in weights)


@pytest.mark.parametrize(
    ("corpus", "message"),
    [
        ([], "no words"),
        ([(WORDS, ["DET"])], "sentence 1 has 2 words and 1 values"),
        ([WORDS], r"sentence 1 must be a list of \(word, label\) pairs"),
        ([{"words": WORDS}], "no column 'pos'"),
        ([[(str(n), str(n)) for n in range(2001)]], "2001 different labels"),
        (7, "got int"),
    ],
)
def test_a_wrong_corpus_is_named(corpus, message):
    with pytest.raises(DataError, match=message):
        etiqueta.train(TINY, corpus)


def test_labels_can_be_cut_and_the_model_reads_test_sets_the_same_way():
    corpus = [[("de", "PREP|+"), ("|", "|"), ("o", "ART")]]
    tagger = etiqueta.train(TINY, corpus, data={"cut": "|"})
    assert tagger.labels == ["ART", "PREP", "|"]
    assert tagger.evaluate(corpus).accuracy == 1


def test_a_model_splits_contractions_only_if_its_corpus_did(trained):
    whole = etiqueta.train(TINY, [[("do", "ADP"), ("gato", "NOUN")]])
    assert whole("Gosto do gato").columns["word"] == ["Gosto", "do", "gato"]
    assert trained("pos-crf")("Gosto do gato").columns["word"] == ["Gosto", "de", "o", "gato"]


def test_the_command_trains_and_reports_errors_in_one_line(sample, tmp_path, capsys):
    command = ["train", "pos-crf", "--train", str(sample[0]), "-o", str(tmp_path / "m")]
    assert main([*command, "--model.l3", "1"]) == 1
    assert capsys.readouterr().err.count("\n") == 1
    assert not list(tmp_path.iterdir())
    assert (
        main([*command, "--dev", str(sample[1]), "--trainer.max_epochs=2", "--data.holdout", "0.1"])
        == 0
    )
    assert "dev_unknown" in capsys.readouterr().err
    assert etiqueta.load(tmp_path / "m").tag(WORDS) == TAGS


def test_columns_can_be_named_in_the_recipe(tmp_path):
    (tmp_path / "corpus.tsv").write_text("DET\to\nNOUN\tgato\n")
    tagger = etiqueta.train(TINY, tmp_path / "corpus.tsv", data={"columns": ["label", "word"]})
    assert tagger.tag(WORDS) == TAGS


def test_a_recipe_may_be_indented_with_tabs(tmp_path):
    path = tmp_path / "tabs.yaml"
    path.write_text("model:\n\tfamily:\tcrf\t# why\n\ttemplates:\n\t\t- word_0\t\n")
    assert Recipe.load(path).model == {"family": "crf", "templates": ["word_0"]}


@pytest.mark.parametrize(
    "flags",
    [
        "--from columns --encoding cp850 --columns label,word",
        r"--data.encoding cp850 --data.columns label,word --data.delimiter \t",
    ],
)
def test_train_takes_the_reading_flags_that_errors_name(tmp_path, flags):
    corpus, model = tmp_path / "corpus", tmp_path / "model.safetensors"
    corpus.write_text("A\tpé\nB\tpão\n", encoding="cp850")
    assert main(["train", "pos-hmm", "--train", str(corpus), "-o", str(model), *flags.split()]) == 0
    assert etiqueta.load(model).tag(["pé", "pão"]) == ["A", "B"]


@pytest.mark.parametrize(
    "source", ["model: pos.safetensors", "fallback: pos.safetensors", "recipe: pos.yaml"]
)
def test_models_and_recipes_are_found_beside_the_recipe(source, trained, sample, tmp_path):
    trained("pos-hmm").save(tmp_path / "pos.safetensors")
    (tmp_path / "pos.yaml").write_text("extends: pos-hmm")
    (tmp_path / "mine.yaml").write_text(
        "data: {tokenizer: pos.safetensors}\n"
        f"columns: {{guess: {{kind: tagger, {source}}}}}\n"
        "model: {family: crf, templates: [guess_0], epochs: 1}"
    )
    tagger = etiqueta.train(tmp_path / "mine.yaml", sample[0], trainer=TINY["trainer"])
    assert tagger.stages[0].model.family == "hmm"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"epochs": 2}, "^unknown recipe key 'epochs'; did you mean 'model.epochs'"),
        ({"holdout": 0.1}, "did you mean 'data.holdout'"),
        ({"model": {"encoder": "x"}}, "^model.encoder must be a section.*one is model.encoder."),
    ],
)
def test_a_change_in_the_wrong_place_is_told_its_own(changes, message):
    with pytest.raises(RecipeError, match=message):
        Plan.of(Recipe.load("ner-transformer", changes))


def test_training_says_what_it_does_beside_the_recipes_own_model(tmp_path, capsys):
    (path := tmp_path / "spans.jsonl").write_text('{"text": "O Rui ri.", "label": [[2, 5, "P"]]}')
    inner = "{kind: tagger, recipe: pos-hmm, folds: 2}"
    changes = ["--task", "entities", "--columns.first", inner, "--data.augment.lower", "1"]
    paths = ["--train", str(path), "--dev", str(path), "-o", str(tmp_path / "model")]
    assert main(["train", "pos-hmm", *paths, *changes]) == 0
    said = capsys.readouterr().err
    assert "given tokens" not in said
    assert "4 words were added by data.augment" in said
    assert "first, pos-hmm is trained for the column 'first'" in said
    assert "dev_known" in said and "dev_unknown" not in said
