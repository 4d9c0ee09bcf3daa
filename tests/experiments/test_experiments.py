import json
import random
import statistics

import pytest

import etiqueta
from etiqueta import Document, EtiquetaError
from etiqueta.cli.main import main
from etiqueta.display.experiment_plots import plot_experiment
from etiqueta.experiments import compare, cross_validate, hold_out, learning_curve, tip_bounds
from tests.evaluation.lookup import lookup_tagger

RECIPE = {"name": "words", "model": {"family": "hmm", "order": 1}}


def document(number):
    """Two words that all documents share, and one of its own that each of its sentences has."""
    columns = {"word": ["o", f"nome{number}", "dorme"] * 4, "label": ["DET", "N", "V"] * 4}
    return Document.from_columns(columns, [3] * 4)


CORPUS = [document(number) for number in range(8)]


def test_cross_validation_never_trains_on_a_test_document(monkeypatch):
    reports = []
    evaluate = etiqueta.experiments.runs.evaluate
    monkeypatch.setattr(
        "etiqueta.experiments.runs.evaluate",
        lambda *args, **options: reports.append(evaluate(*args, **options)) or reports[-1],
    )
    result = cross_validate(RECIPE, CORPUS, folds=4)
    assert [(run.train_words, run.test_words) for run in result.runs] == [(72, 24)] * 4
    assert [report.unknown_words for report in reports] == [8] * 4
    assert result.mean["known_accuracy"] == 1
    assert len(plot_experiment(result).axes) == 3


def test_a_checkpoint_is_not_shared_between_runs(tmp_path):
    result = hold_out(RECIPE, CORPUS, repeats=2, checkpoint=tmp_path / "saved")
    assert [run.test_words for run in result.runs] == [24, 24]
    assert not (tmp_path / "saved").exists()


def test_learning_curves():
    rng = random.Random(0)
    numbers = [rng.randrange(60) for _ in range(160)]
    sentences = [[(f"w{number}", "AB"[number % 2])] for number in numbers]
    result = learning_curve(RECIPE, sentences[:100], sentences[100:], shares=[1, 0.2], repeats=3)
    small, whole = result.curves["words"]
    assert [(p.train_words, len(p.runs)) for p in (small, whole)] == [(20, 3), (100, 1)]
    accuracies = [run.scores["accuracy"] for run in small.runs]
    assert small.deviation["accuracy"] == statistics.stdev(accuracies) > 0
    assert small.mean["accuracy"] < whole.mean["accuracy"] and whole.deviation["accuracy"] is None
    assert whole.mean["unknown_accuracy"] < whole.mean["known_accuracy"]
    assert json.dumps(result.to_dict(), allow_nan=False) and "±" in str(result)
    assert list(plot_experiment(result).axes[0].lines[0].get_xdata()) == [20, 100]


def test_bounds_when_only_the_tip_can_tell():
    rng = random.Random(0)
    sentences = [[("x", rng.choice(["O", "B-A", "B-B"])), ("e", "O")] for _ in range(90)]
    recipe = {
        "task": "entities",
        "columns": {"tip": {"kind": "ambiguity", "of": "word"}},
        "model": {"family": "crf", "templates": ["word_0", "tip_0", "tip.top_0"], "epochs": 2},
    }
    result = tip_bounds(recipe, sentences[:30], sentences[30:], repeats=2)
    f1 = {name: each.mean["f1"] for name, each in result.tips.items()}
    assert f1["gold"] == 1
    # A wrong tip still says where the entities are, but not of which category.
    assert max(f1["own"], f1["none"], f1["random"]) < f1["wrong"] < 0.7
    assert [len(each.runs) for each in result.tips.values()] == [1, 1, 2, 2, 1]
    assert len(plot_experiment(result).axes[0].patches) == 5


def test_comparing_by_category_and_by_document():
    names = "ABCDEF"
    corpus = [[(name, f"B-{name}"), ("e", "O")] for name in names] * 6
    table = {name: f"B-{name}" for name in names}
    worse, better = lookup_tagger({"A": "B-A"}), lookup_tagger(table)
    result = compare(worse, better, corpus)
    assert (result.by, result.scores) == ("category", (2 / 7, 1))
    assert result.pairs["B"] == (0, 1) and result.wilcoxon.second_ahead == 15
    assert result.bootstrap.low > 0 and result.bootstrap.p_value < 0.001
    assert compare(better, worse, corpus, by="document").wilcoxon.first_ahead == 30 * 31 / 2
    assert len(plot_experiment(result).axes[0].get_yticklabels()) == 6
    with pytest.raises(EtiquetaError, match="different gold labels"):
        compare(better, lookup_tagger(table, categories=["A"]), corpus)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cross_validate(RECIPE, CORPUS, folds=1), "folds must be"),
        (lambda: cross_validate(RECIPE, CORPUS, folds=33), "cannot make 33 parts"),
        (lambda: cross_validate(RECIPE, "absent", model={"ordre": 1}), "did you mean 'order'"),
        (lambda: hold_out(RECIPE, CORPUS, test_share=25), "between 0.001 and 0.999"),
        (lambda: learning_curve(RECIPE, CORPUS, shares=[50]), "fractions"),
        (lambda: learning_curve(RECIPE, CORPUS, repeats=0), "repeats must be"),
        (lambda: tip_bounds(RECIPE, CORPUS, CORPUS), "reads no column 'tip'"),
    ],
)
def test_wrong_requests(call, message):
    with pytest.raises(EtiquetaError, match=message):
        call()


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "recipe.yaml").write_text(json.dumps(RECIPE))
    (tmp_path / "corpus.txt").write_text("o DET\ngato N\n\num DET\ncão N\n\n" * 6, "utf-8")
    return tmp_path


def test_commands_that_train(files, capsys):
    words = "experiment cv recipe.yaml corpus.txt --folds 2 --json --plot cv.svg --model.order 2"
    assert main(words.split()) == 0
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert result["mean"] == {"accuracy": 1, "known_accuracy": 1, "unknown_accuracy": None}
    assert "marks no documents" in result["notes"][0] and "fold 2 of 2" in err
    assert "<svg" in (files / "cv.svg").read_text("utf-8")
    for wrong in ("--plot cv.doc", "--repeats 2", "--corpus x"):
        assert main(f"experiment cv recipe.yaml corpus.txt {wrong}".split()) == 1
        assert capsys.readouterr().err.count("\n") == 1


def test_commands_that_score_model_files(files, capsys):
    etiqueta.train(RECIPE, "corpus.txt").save("good.safetensors")
    etiqueta.train(RECIPE, [[("o", "DET")]]).save("poor.safetensors")
    assert main(["evaluate", "poor.safetensors", "corpus.txt", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["accuracy"], report["unseen_labels"]) == (0.5, {"N": 12})
    words = "experiment compare poor.safetensors good.safetensors corpus.txt --plot c.png"
    assert main(words.split()) == 0
    assert "all  50.00  100.00       50.00" in capsys.readouterr().out
    assert (files / "c.png").read_bytes().startswith(b"\x89PNG")
