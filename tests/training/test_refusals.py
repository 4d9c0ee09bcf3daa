"""Slips in a recipe or a corpus stop training before it starts."""

import pytest

import etiqueta
from etiqueta.cli.main import main
from etiqueta.errors import DataError, RecipeError

CORPUS = [[("Rui", "B-PESSOA"), ("em", "O"), ("Faro", "B-LOCAL")]]
RECIPE = {"task": "entities", "model": {"family": "hmm"}, "trainer": {"enable_progress_bar": False}}


@pytest.mark.parametrize(
    ("categories", "message"),
    [
        (["PESOA"], "no 'PESOA'; did you mean 'PESSOA'"),
        (["LOCAL", "PESOA"], "no 'PESOA'; did you mean 'PESSOA'"),
        (["TEMPO"], "no 'TEMPO'; expected one of: LOCAL, PESSOA"),
    ],
)
def test_misspelt_or_wholly_absent_categories(categories, message):
    with pytest.raises(DataError, match=message):
        etiqueta.train(RECIPE, CORPUS, data={"categories": categories})


def test_a_small_corpus_may_lack_some_categories_and_its_dev_set_all():
    tagger = etiqueta.train(RECIPE, CORPUS, [[("em", "O")]], data={"categories": ["LOCAL", "GENE"]})
    assert tagger.labels == ["O", "B-LOCAL", "I-LOCAL"]


def test_a_dev_set_of_another_task():
    with pytest.raises(DataError, match="none of the training set's labels"):
        etiqueta.train(RECIPE, CORPUS, [[("Rui", "B-NP"), ("em", "O")]])


def test_a_count_of_epochs_that_is_no_number():
    with pytest.raises(RecipeError, match=r"trainer\.max_epochs must be a whole number"):
        etiqueta.train(RECIPE, CORPUS, trainer={"max_epochs": "x"})


def test_an_unknown_column_is_named_with_its_line(tmp_path):
    recipe = tmp_path / "mine.yaml"
    recipe.write_text("model:\n  family: crf\n  templates:\n  - word_0\n  - word_0 wor_-1\n")
    with pytest.raises(RecipeError, match=r"mine\.yaml:5: the recipe reads a column 'wor'"):
        etiqueta.train(recipe, CORPUS)


def test_the_command_names_an_idle_flag_in_one_line(sample, tmp_path, capsys):
    files = ["--train", str(sample[1]), "-o", str(tmp_path / "model")]
    assert main(["train", "pos-hmm", *files, "--trainer.precision", "64-true"]) == 0
    assert "\netiqueta: precision='64-true' does nothing here" in "\n" + capsys.readouterr().err
