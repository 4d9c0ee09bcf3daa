import signal

import pytest
from pytorch_lightning.callbacks import ModelCheckpoint

from etiqueta.errors import RecipeError
from etiqueta.training.modules.tbl import module as tbl
from etiqueta.training.run import checkpoints
from tests.processes import forked
from tests.training.runs import WAYS, Signal, Steps, assert_same_model, content, train


@pytest.fixture(autouse=True)
def short_tbl_epochs(monkeypatch):
    """The sample has too few rules to fill an epoch of the usual length."""
    monkeypatch.setattr(tbl, "RULES_PER_STEP", 2)
    monkeypatch.setattr(tbl, "STEPS_PER_EPOCH", 3)


def watched(way, sample, *callbacks, **settings):
    steps = Steps()
    tagger = train(way, sample, **{"trainer.callbacks": [steps, *callbacks]}, **settings)
    return tagger, steps.taken


def kill(way, sample, step, **settings):
    assert forked(lambda: watched(way, sample, Signal(step), **settings)) == -signal.SIGKILL


@pytest.mark.parametrize("way", WAYS)
def test_a_killed_training_goes_on_to_the_same_model(way, sample, tmp_path, monkeypatch):
    whole, steps = watched(way, sample)
    if way in ("hmm", "vlmc"):  # They have a single epoch.
        monkeypatch.setattr(checkpoints, "SECONDS_BETWEEN_SAVES", 0)
    kill(way, sample, max(1, len(steps) * 3 // 4), checkpoint=tmp_path)
    resumed, later = watched(way, sample, checkpoint=tmp_path)
    assert content(resumed) == content(whole)
    assert len(later) < len(steps)
    assert later == steps[len(steps) - len(later) :]
    assert content(train(way, sample, checkpoint=tmp_path)) == content(whole)


@pytest.mark.parametrize("way", ["crf", "tbl"])
def test_two_killed_processes_are_resumed_by_one_or_two(way, sample, tmp_path):
    whole, steps = watched(way, sample)
    kill(way, sample, len(steps) // 2, checkpoint=tmp_path, **{"trainer.devices": 2})
    (tmp_path / "kept.ckpt").write_bytes((tmp_path / "last.ckpt").read_bytes())
    for devices in (1, 2):
        settings = {"checkpoint": tmp_path / "kept.ckpt", "trainer.devices": devices}
        resumed, later = watched(way, sample, **settings)
        assert 0 < len(later) < len(steps)
        assert_same_model(way, resumed, whole)


@pytest.mark.parametrize("way", ["crf", "baum-welch"])
def test_a_long_epoch_is_saved_as_it_goes(way, sample, tmp_path, monkeypatch):
    whole, steps = watched(way, sample)
    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "SECONDS_BETWEEN_SAVES", 0)
        kill(way, sample, 6, checkpoint=tmp_path)
    resumed, later = watched(way, sample, checkpoint=tmp_path)
    assert later == steps[6:]
    assert content(resumed) == content(whole)


@pytest.mark.filterwarnings("ignore:Be aware that when using `ckpt_path`")
@pytest.mark.parametrize(("way", "every"), [("crf", 5), ("tbl", 2), ("baum-welch", 1)])
def test_each_of_a_users_own_checkpoints_resumes(way, every, sample, tmp_path):
    saver = ModelCheckpoint(tmp_path, "{step}", every_n_train_steps=every, save_top_k=-1)
    whole, steps = watched(way, sample, saver)
    batches = 4 if way == "baum-welch" else 1  # To a step.
    for step in range(every, min(len(steps) // batches, 4 * every) + 1, every):
        resumed, later = watched(way, sample, checkpoint=tmp_path / f"step={step}.ckpt")
        assert later == steps[step * batches :]
        assert content(resumed) == content(whole)


@pytest.mark.parametrize("limit", [{"trainer.max_steps": 14}, {"model.epochs": 1}])
def test_a_training_stopped_by_a_limit_can_go_further(limit, sample, tmp_path):
    _, first = watched("crf", sample, checkpoint=tmp_path, **limit)
    resumed, later = watched("crf", sample, checkpoint=tmp_path)
    whole, steps = watched("crf", sample)
    assert first + later == steps
    assert content(resumed) == content(whole)


def test_a_training_that_stopped_early_stays_stopped(sample, tmp_path):
    settings = {"checkpoint": tmp_path, "patience": 1, "model.epochs": 50}
    stopped, steps = watched("crf", sample, **settings)
    again, later = watched("crf", sample, **settings)
    assert len(steps) < 500
    assert later == []
    assert content(again) == content(stopped)


def test_what_belongs_to_another_training_is_refused(sample, tmp_path):
    saver = ModelCheckpoint(tmp_path, "weights", save_weights_only=True)
    watched("hmm", sample, saver, checkpoint=tmp_path)
    relabelled = tmp_path / "relabelled.conllu"
    relabelled.write_text(sample[0].read_text().replace("\tNOUN\t", "\tADJ\t", 1))
    (tmp_path / "cut.ckpt").write_bytes((tmp_path / "last.ckpt").read_bytes()[:500])
    for way, corpus, settings, cause in [
        ("hmm", (relabelled, sample[1]), {}, "another training corpus"),
        ("hmm", sample[:1], {}, "another dev corpus"),
        ("vlmc", sample, {}, "another recipe"),
        ("hmm", sample, {"seed": 5}, "another recipe"),
        ("hmm", sample, {"model.order": 1}, "another recipe"),
        ("hmm", sample, {"checkpoint": tmp_path / "cut.ckpt"}, "damaged"),
        ("hmm", sample, {"checkpoint": tmp_path / "none.ckpt"}, "no such checkpoint"),
        ("hmm", sample, {"checkpoint": tmp_path / "weights.ckpt"}, "weights only"),
    ]:
        with pytest.raises(RecipeError, match=f"cannot resume: .*{cause}"):
            train(way, corpus, **{"checkpoint": tmp_path, **settings})


def test_a_change_in_a_file_that_the_recipe_names_is_refused(sample, tmp_path):
    text = tmp_path / "more.txt"
    settings = {"checkpoint": tmp_path, "model.baum_welch.text": text}
    text.write_text("O gato dorme.")
    train("baum-welch", sample, **settings)
    text.write_text("O gato come.")
    with pytest.raises(RecipeError, match="another recipe"):
        train("baum-welch", sample, **settings)
