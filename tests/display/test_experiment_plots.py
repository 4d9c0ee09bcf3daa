import pytest
from matplotlib.figure import Figure

from etiqueta.display.experiment_plots import plot_experiment
from etiqueta.errors import DataError
from etiqueta.experiments.bounds import Bounds
from etiqueta.experiments.comparison import Comparison
from etiqueta.experiments.curves import LearningCurves, Point
from etiqueta.experiments.runs import Run, Summary
from etiqueta.experiments.significance import Bootstrap, SignedRanks
from etiqueta.experiments.validation import Validation
from tests.display.legibility import legible_texts

LONG = r"models/$\x$/a-long-name-for-a-model.safetensors"


def runs(level, count=3, words=1000):
    scores = [level + n / 100 for n in range(count)]
    return [Run(words, 100, 1, {"precision": s, "recall": s - 0.1, "f1": s - 0.05}) for s in scores]


def comparison(by, count):
    pairs = {f"ACONTECIMENTO{n}": (0.5 + n % 7 / 20, 0.6 + n % 5 / 20) for n in range(count)}
    drawn, ranks = Bootstrap(0.02, -0.001, 0.04, 0.06, 1000, 50), SignedRanks(count, 1, 9, 1e-5)
    return Comparison(("pt", LONG), "f1", (0.7, 0.72), drawn, by, pairs, ranks)


RESULTS = {
    "folds": Validation(runs=runs(0.7, 10), recipe="ner-crf", method="10-fold cross-validation"),
    "curves": LearningCurves(
        {
            name: [Point(runs(level + share / 5, 2, 200_000 * share), share) for share in (0.1, 1)]
            for name, level in (("ner-hmm", 0.5), ("ner-crf", 0.6), (LONG, 0.7))
        }
    ),
    "bounds": Bounds(
        "ner-crf-lg",
        {tip: Summary(runs(0.95)) for tip in ("own", "none", "random", "wrong", "gold")},
    ),
    "categories": comparison("category", 10),
    "documents": comparison("document", 100),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_is_legible_in_a_column_and_in_the_callers_axes(name):
    figure = plot_experiment(RESULTS[name])
    assert figure.get_figwidth() == 3.3 and legible_texts(figure)
    axes = Figure((3.3, 3), dpi=150, layout="constrained").subplots()
    assert plot_experiment(RESULTS[name], ax=axes) is axes.figure
    assert any("F1" in text for text in legible_texts(axes.figure))


def test_scores_lie_side_by_side_in_two_columns():
    figure = plot_experiment(RESULTS["folds"], width=6.9)
    legible_texts(figure)
    assert [round(3 * axes.get_position().x1) for axes in figure.axes] == [1, 2, 3]


def test_one_score_can_be_chosen():
    (axes,) = plot_experiment(RESULTS["folds"], score="recall").axes
    assert list(axes.lines[-1].get_ydata()) == pytest.approx(range(60, 70))
    with pytest.raises(DataError, match="no score 'recal'; did you mean 'recall'"):
        plot_experiment(RESULTS["folds"], score="recal")
