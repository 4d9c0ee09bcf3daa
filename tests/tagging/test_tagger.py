import itertools
import subprocess
import sys

import pytest
import torch

import etiqueta
from etiqueta.errors import DataError, DeviceError, ModelError, RecipeError
from etiqueta.tagging.labels import LabelSet
from etiqueta.text.schemes import chunk_labels, complete_labels, label_chunks
from etiqueta.training.data.corpora import read_splits
from etiqueta.training.plan import Plan
from etiqueta.training.run.recipe import Recipe

WORDS = ["O", "gato", "dorme"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: t.tag("O gato dorme"), "list of strings, got str"),
        (lambda t: t.tag_batch(WORDS), "list of strings, got str"),
        (lambda t: t.tag_batch(None), "list of sentences, got NoneType"),
        (lambda t: t.tag_batch([{"tokens": WORDS}]), "list of strings, got dict"),
        (lambda t: t.tag(set(WORDS)), "list of strings, got set"),
        (lambda t: t.tag(["O", 1]), "list of strings"),
        (lambda t: t.tag(WORDS, pos=["DET"]), "3 words and 1 values of 'pos'"),
        (lambda t: t.tag_batch([WORDS], pos=[]), "for 1 sentences, got 0"),
        (lambda t: t.tag(WORDS, poss=WORDS), "no column 'poss'; did you mean 'pos'"),
        (lambda t: t.tag(WORDS, allowed={0: "I-NP"}), "no legal labelling of sentence 1"),
        (lambda t: t.tag(WORDS, allowed={3: "O"}), "no word 3"),
        (lambda t: t.tag(WORDS, allowed={"gato": "O"}), "position, counted from 0, got 'gato'"),
        (lambda t: t.tag(WORDS, allowed={0: 1}), "no label '1'"),
        (lambda t: t.tag(WORDS, allowed="OOO"), "as a list or by position"),
        (lambda t: t.tag_batch([WORDS], allowed={0: "O"}), "as a list or by position"),
        (lambda t: t.explain(WORDS, 3), "no word 3"),
        (lambda t: t.explain(WORDS, "gato"), "position, counted from 0, got 'gato'"),
        (lambda t: t.k_best(WORDS, 2.5), "k must be"),
        (lambda t: t.k_best(WORDS * 2000, 10_000), "at most .* for 6000 words"),
        (lambda t: t.k_best(WORDS, 0), "k must be"),
        (lambda t: t(WORDS), "expected a text"),
        (lambda t: list(t.pipe("O gato")), "many texts"),
    ],
)
def test_misuse_is_named(trained, call, message):
    with pytest.raises(DataError, match=message):
        call(trained("np-crf"))


def test_given_columns_replace_predicted_ones(trained):
    chunker = trained("np-crf")
    assert chunker.tag(["zum", "bla"], pos=["DET", "NOUN"]) == ["B-NP", "I-NP"]
    assert chunker.tag(["zum", "bla"], pos=["ADV", "VERB"]) == ["O", "O"]


def test_a_pipeline_fills_every_layer_and_stores_shared_tensors_once(trained, tmp_path):
    pos, chunker = trained("pos-crf"), trained("np-crf")
    etiqueta.Pipeline([pos, chunker]).save(tmp_path / "both")
    chunker.save(tmp_path / "chunker")
    nlp = etiqueta.load(tmp_path / "both", "cpu")
    document = nlp("O gato dorme.")
    assert [word.pos for word in document.words] == ["DET", "NOUN", "VERB", "PUNCT"]
    assert [span.text for span in document.noun_phrases] == ["O gato"]
    assert nlp.tag(WORDS) == pos.tag(WORDS)
    sizes = [(tmp_path / name).stat().st_size for name in ("both", "chunker")]
    assert sizes[0] < 1.25 * sizes[1]
    with pytest.raises(ModelError, match="one tagger for each task"):
        etiqueta.Pipeline([pos, pos])


@pytest.mark.parametrize("scheme", ["io", "iob1"])
def test_restrictions_reach_schemes_that_have_no_b(sample, scheme):
    quiet = {"enable_progress_bar": False}
    chunker = etiqueta.train(
        "np-crf", sample[0], data={"scheme": scheme}, columns={"pos": None}, trainer=quiet
    )
    pos = ["DET", "NOUN", "VERB"]
    assert chunker.tag(WORDS, pos=pos, allowed={2: "I-NP"}) == ["B-NP", "I-NP", "I-NP"]
    assert chunker.tag(WORDS, pos=pos, allowed={1: "B-NP"})[1] == "B-NP"


def test_bilou_labels_are_published_as_iob2():
    labels = LabelSet(["O", "B-X", "I-X", "L-X", "U-X"], "bilou")
    assert labels.nearest_public == ["O", "B-X", "I-X", "I-X", "B-X"]
    assert labels.mask([{0: "B-X"}], [1]).tolist() == [[False, True, False, False, True]]


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine with no GPU")
@pytest.mark.parametrize("device", ["cuda", "cuda:1", "gpu0"])
def test_a_missing_device_is_one_line(device):
    with pytest.raises(DeviceError, match=device):
        etiqueta.load("pt", device)


def test_tagging_and_help_import_nothing_heavy():
    program = """
import contextlib, io, sys
from etiqueta.cli.main import COMMANDS, main
for words in [[], *([name] for name in COMMANDS)]:
    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
        main([*words, "--help"])
assert "torch" not in sys.modules
import etiqueta
assert etiqueta.load("pt")("O gato dorme.").words[1].pos == "NOUN"
heavy = {"pytorch_lightning", "torchmetrics", "datasets", "pandas", "matplotlib", "transformers"}
heavy |= {"scipy.linalg", "scipy.stats"}  # Numba imports `scipy` itself, to read its version.
assert not heavy & sys.modules.keys(), heavy & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_treebank_field_does_not_replace_a_computed_column(tmp_path):
    recipe = {
        "columns": {"lemma": {"kind": "lemma"}},
        "model": {"family": "crf", "templates": ["lemma_0"]},
        "trainer": {"enable_progress_bar": False},
    }
    tagger = etiqueta.train(recipe, [[("gato", "NOUN")], [("azul", "ADJ")]] * 3)
    (tmp_path / "test.conllu").write_text("1\tgato\tazul\tNOUN\t_\t_\t_\t_\t_\t_\n")
    assert tagger.evaluate(tmp_path / "test.conllu").accuracy == 1


def test_a_nested_recipe_inherits_the_taggers_around_it(sample):
    guess = {"kind": "tagger", "recipe": "np-crf", "folds": 2, "settings": {"model": {"epochs": 1}}}
    recipe = {
        "task": "noun_phrases",
        "columns": {"pos": {"kind": "tagger", "recipe": "pos-hmm"}, "guess": guess},
        "model": {"family": "crf", "templates": ["guess_0"], "epochs": 1},
        "trainer": {"enable_progress_bar": False},
    }
    tagger = etiqueta.train(recipe, sample[0])
    assert [(each.model.family, each.hidden) for each in tagger.stages] == [
        ("hmm", True),
        ("crf", True),
        ("crf", False),
    ]
    assert tagger.tag(WORDS) == ["B-NP", "I-NP", "O"]
    assert "guess = O" in tagger.explain(["zum", "bla"], 1, pos=["ADV", "VERB"]).notes
    assert "guess = I-NP" in tagger.explain(["zum", "bla"], 1, pos=["DET", "NOUN"]).notes


@pytest.mark.parametrize("scheme", ["io", "iob1"])
def test_every_path_that_a_mask_lets_through_has_the_allowed_labels(scheme):
    labels = LabelSet(complete_labels(["B-X", "B-Y"], scheme), scheme)
    legal, edge = labels.legal().numpy(), len(labels.names)
    public = {
        path: chunk_labels(label_chunks([labels.names[n] for n in path], [2]), [2], "iob2")
        for path in itertools.product(range(edge), repeat=2)
        if legal[(edge, *path), (*path, edge)].all()
    }
    choices = [each for size in (1, 2) for each in itertools.combinations(labels.public, size)]
    met = 0
    for first, last in itertools.product(choices, repeat=2):
        try:
            mask = labels.mask([{-1: last, 0: first}], [2])
        except DataError:
            assert len(last) > 1 and set(last) not in ({"B-X", "I-X"}, {"B-Y", "I-Y"})
            continue
        assert torch.equal(mask, labels.mask([[first, last]], [2]))
        for path, (one, other) in public.items():
            if mask[(0, 1), path].all():
                assert one in first and other in last
                met += 1
    assert met > 50


def test_a_nested_recipe_computes_its_own_columns_whatever_the_corpus_holds(tmp_path):
    inner = "columns: {lemma: {kind: lemma}}\nmodel: {family: crf, templates: [lemma_0]}"
    (tmp_path / "inner.yaml").write_text(inner)
    rows = ["1\tgato\tazul\tNOUN", "1\tazul\tgato\tADJ"] * 4
    (tmp_path / "train.conllu").write_text("".join(row + "\t_" * 6 + "\n\n" for row in rows))
    recipe = {
        "columns": {"guess": {"kind": "tagger", "recipe": tmp_path / "inner.yaml", "folds": 2}},
        "model": {"family": "rule", "columns": ["guess"]},
        "trainer": {"enable_progress_bar": False},
    }
    tagger = etiqueta.train(recipe, tmp_path / "train.conllu")
    assert tagger.tag_batch([["gato"], ["azul"]]) == [["NOUN"], ["ADJ"]]
    assert tagger.evaluate(tmp_path / "train.conllu").accuracy == 1


@pytest.mark.parametrize("name", ["word", "label", "shape", "suffix3", "a.b"])
def test_a_column_cannot_take_a_name_that_means_something_else(sample, name):
    with pytest.raises(RecipeError, match=r"built-in column|cannot have a dot"):
        etiqueta.train("pos-crf", sample[0], columns={name: {"kind": "map", "column": "lower"}})


def test_blank_parts_of_speech_in_a_dev_set_are_predicted(sample, tmp_path):
    rows = [line.split("\t") for line in sample[1].read_text("utf-8").split("\n")]
    blank = ["\t".join([*row[:3], "_", *row[4:]] if len(row) == 10 else row) for row in rows]
    (tmp_path / "dev.conllu").write_text("\n".join(blank), "utf-8")
    plan = Plan.of(Recipe.load("np-crf"))
    splits = read_splits(plan, sample[0], tmp_path / "dev.conllu", None, "cpu")
    assert "pos" in splits.train.columns
    assert "pos" not in splits.dev.columns


def test_only_names_and_paths_load_and_only_taggers_make_a_pipeline():
    with pytest.raises(ModelError, match="name or path, got NoneType"):
        etiqueta.load(None)
    with pytest.raises(ModelError, match=r"takes taggers.*got str"):
        etiqueta.Pipeline(["pt"])
