"""What a Lightning user does with the module and the data that `prepare` gives."""

from contextlib import nullcontext
from pathlib import Path

import pandas as pd
import pytest
import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import EarlyStopping, LearningRateMonitor, ModelCheckpoint
from pytorch_lightning.loggers import CSVLogger, TensorBoardLogger
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from torch.utils.data import DataLoader

import etiqueta
from etiqueta.errors import DataError, ModelError, RecipeError
from etiqueta.training.modules.crf import batches
from tests.markov_toys import QUIET, toy_corpus, words_of
from tests.processes import forked
from tests.training.runs import Steps, content

pytestmark = pytest.mark.filterwarnings(
    "ignore::pytorch_lightning.utilities.warnings.PossibleUserWarning",
    "ignore:.*(LeafSpec|Be aware|Checkpoint directory|dirpath has changed).*",
    "ignore:.*(counting is done in one epoch).*",
)

TRAIN, HELD = toy_corpus(sentences=180)[:120], toy_corpus(sentences=180)[120:]
DEV, TEST = HELD[:30], HELD[30:]
MODELS = {
    "hmm": {"family": "hmm"},
    "baum-welch": {"family": "hmm", "order": 1, "baum_welch": {"iterations": 2}},
    "vlmc": {"family": "vlmc"},
    "tbl": {"family": "tbl", "templates": ["tag_-1 word_0", "tag_-3 word_0"], "max_rules": 4},
    "crf": {"family": "crf", "templates": ["word_0", "word_-1 word_0"], "epochs": 2, "l2": 0.1},
}
DIRECT = [name for name in MODELS if name != "crf"]


@pytest.fixture(autouse=True)
def few_steps_and_no_litter(monkeypatch, tmp_path):
    monkeypatch.setattr(batches, "FEWEST_STEPS", 8)
    monkeypatch.chdir(tmp_path)


def prepare(family, dev=DEV, test=TEST, **changes):
    return etiqueta.prepare({"model": MODELS[family]}, TRAIN, dev, test, **changes)


def train(family, dev=DEV, patience=None, **flags):
    recipe = {"model": MODELS[family], "patience": patience}
    return etiqueta.train(recipe, TRAIN, dev, trainer={**QUIET, **flags})


def make_trainer(**flags):
    usual = {"max_epochs": 2, "accelerator": "cpu", "logger": False, "enable_model_summary": False}
    return Trainer(**{**usual, **QUIET, **flags})


def fitted(family, dev=DEV, **flags):
    module, data = prepare(family, dev)
    make_trainer(**flags).fit(module, data)
    return module


@pytest.mark.parametrize("family", MODELS)
def test_fit_validate_test_predict_and_load(family):
    module, data = prepare(family)
    saver = ModelCheckpoint(monitor="dev_score", mode="max")
    trainer = make_trainer(callbacks=[saver], logger=CSVLogger("logs"), enable_model_summary=True)
    trainer.fit(module, data)
    tagger = module.to_tagger()
    assert content(tagger) == content(train(family))

    (dev,), (test,) = (
        each(module, data, verbose=False) for each in (trainer.validate, trainer.test)
    )
    assert dev["dev_score"] == dev["dev_accuracy"] == pytest.approx(tagger.evaluate(DEV).accuracy)
    assert test["test_accuracy"] == pytest.approx(tagger.evaluate(TEST).accuracy)
    predicted = [each.columns["pos"] for batch in trainer.predict(module, data) for each in batch]
    assert predicted == tagger.tag_batch(words_of(TEST))
    ((document,),) = trainer.predict(module, DataLoader(["u v w"]))
    assert document.columns == tagger("u v w").columns

    best = etiqueta.load(saver.best_model_path)
    assert best.evaluate(DEV).accuracy == pytest.approx(float(saver.best_model_score))
    (again,) = make_trainer().test(*prepare(family), ckpt_path=saver.best_model_path, verbose=False)
    assert again["test_accuracy"] == pytest.approx(best.evaluate(TEST).accuracy)
    logged = pd.read_csv("logs/lightning_logs/version_0/metrics.csv")
    assert ("train_loss" in logged, "dev_score" in logged) == (family == "crf", True)
    assert module.hparams.model["family"] == MODELS[family]["family"]
    assert torch.load(saver.best_model_path)["hyper_parameters"] == dict(module.hparams)


def test_span_scores_are_those_of_evaluate(sample):
    module, data = etiqueta.prepare("ner-hmm", *sample, sample[1], data={"scheme": "bilou"})
    (trainer := make_trainer()).fit(module, data)
    (scores,), report = (
        trainer.test(module, data, verbose=False),
        module.to_tagger().evaluate(sample[1]),
    )
    assert scores["test_score"] == scores["test_f1"] == pytest.approx(report.f1)
    assert 0 < report.f1 < 1


def test_tensorboard_gets_a_falling_loss_the_rate_and_the_scores():
    logger = TensorBoardLogger("logs")
    fitted("crf", logger=logger, callbacks=[LearningRateMonitor()], max_epochs=3)
    events = EventAccumulator(logger.log_dir).Reload()
    assert {"dev_accuracy", "lr-RowAdagrad/features"} <= set(events.Tags()["scalars"])
    losses = [event.value for event in events.Scalars("train_loss")]
    assert len(losses) == 3
    assert losses[0] > losses[-1] > 0


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.parametrize(
    "flags",
    [
        {"fast_dev_run": True},
        {"limit_train_batches": 0.5, "limit_val_batches": 0.5},
        {"val_check_interval": 0.5},
        {"overfit_batches": 2},
    ],
    ids=lambda flags: next(iter(flags)),
)
@pytest.mark.filterwarnings("ignore:.*(were counted|does nothing here|overfit).*")
def test_flags_that_shorten_a_run(family, flags):
    module, data = prepare(family)
    (trainer := make_trainer(**flags, callbacks=[steps := Steps()])).fit(module, data)
    whole = len(data.train_dataloader())
    most = {"fast_dev_run": 1, "limit_train_batches": whole // 2, "overfit_batches": 2}
    assert 0 < len({step[1] for step in steps.taken}) <= most.get(next(iter(flags)), whole)
    assert trainer.callback_metrics["dev_score"] > 0
    assert module.to_tagger().labels == ["A", "B", "C"]


@pytest.mark.parametrize("family", DIRECT)
@pytest.mark.parametrize("precision", ["64-true", "bf16-true", "bf16-mixed"])
def test_flags_for_gradients_are_named_and_change_nothing(family, precision):
    flags = {"precision": precision, "gradient_clip_val": 1.0, "accumulate_grad_batches": 2}
    with pytest.warns(UserWarning) as caught:
        module = fitted(
            family, **flags, logger=CSVLogger("logs"), callbacks=[LearningRateMonitor()]
        )
    messages = " ".join(str(each.message) for each in caught)
    assert all(name in messages for name in [*flags, "LearningRateMonitor"])
    assert content(module.to_tagger()) == content(train(family))


@pytest.mark.parametrize(
    ("precision", "dtype"), [("64-true", torch.float64), ("bf16-true", torch.bfloat16)]
)
def test_a_crf_learns_in_the_precision_asked_for(precision, dtype):
    module, usual = fitted("crf", precision=precision), fitted("crf")
    assert module.head.weights.dtype == dtype
    assert not torch.equal(module.head.weights.double(), usual.head.weights.double())
    torch.testing.assert_close(module.head.weights.float(), usual.head.weights, atol=0.05, rtol=0)
    assert module.to_tagger().evaluate(DEV).accuracy > 0.5


def test_autocast_leaves_a_sparse_crf_as_it_is():
    with pytest.warns(UserWarning, match="precision='bf16-mixed'"):
        assert torch.equal(
            fitted("crf", precision="bf16-mixed").head.weights, fitted("crf").head.weights
        )


class Gradients(Callback):
    """What the optimiser is handed in its first step, after any clipping."""

    def on_train_start(self, trainer, module):
        self.seen = None

    def on_train_batch_end(self, trainer, module, *_):
        if self.seen is None and trainer.global_step:
            self.seen = torch.cat([each.grad.to_dense().flatten() for each in module.parameters()])


def first_gradient(**flags):
    fitted("crf", None, callbacks=[watcher := Gradients()], max_steps=1, **flags)
    return watcher.seen


def test_gradients_are_clipped():
    free = first_gradient()
    by_norm = first_gradient(gradient_clip_val=0.01)
    torch.testing.assert_close(by_norm, free * 0.01 / free.norm())
    by_value = first_gradient(gradient_clip_val=0.01, gradient_clip_algorithm="value")
    torch.testing.assert_close(by_value, free.clamp(-0.01, 0.01))
    assert free.abs().max() > 0.01


def test_accumulating_every_batch_is_one_batch_of_the_whole_corpus(monkeypatch):
    module, data = prepare("crf", None, model={"dropout": 0})
    make_trainer(accumulate_grad_batches=len(data.train_dataloader())).fit(module, data)
    monkeypatch.setattr(batches, "FEWEST_STEPS", 1)
    whole, data = prepare("crf", None, model={"dropout": 0})
    make_trainer().fit(whole, data)
    torch.testing.assert_close(
        list(module.parameters()), list(whole.parameters()), atol=1e-4, rtol=0
    )


def test_checks_within_an_epoch_see_new_weights_and_spend_no_patience():
    class Weights(Steps):
        def on_validation_end(self, trainer, module):
            self.seen = [
                *getattr(self, "seen", []),
                float(module.current_model().weights.abs().sum()),
            ]

    once, often = Weights(), Weights()
    train("crf", patience=3, max_epochs=4, callbacks=[once])
    train("crf", patience=3, max_epochs=4, callbacks=[often], val_check_interval=0.25)
    assert often.taken == once.taken
    assert len(set(often.seen)) == len(often.seen) >= 16


@pytest.mark.parametrize("dev", [None, DEV], ids=["no dev", "dev"])
def test_every_step_counts(dev):
    assert len({content(train("crf", dev, max_steps=steps)) for steps in (9, 10, 15)}) == 3


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.parametrize("flag", ["limit_train_batches", "max_epochs"])
def test_a_run_with_no_batches_says_so(family, flag):
    with pytest.warns(UserWarning, match=f"{flag}=0 left no batch"):
        assert len(train(family, **{flag: 0}).tag(["u", "v"])) == 2


def test_counting_only_some_batches_says_so():
    with pytest.warns(UserWarning, match="limit_train_batches=2, only 2 of the training set's 4"):
        assert content(train("hmm", limit_train_batches=2)) != content(train("hmm"))


def test_more_epochs_count_nothing_twice():
    assert content(train("hmm", min_epochs=3, max_epochs=3)) == content(train("hmm"))


def test_a_users_early_stopping_replaces_the_recipes_patience():
    stopper = EarlyStopping("dev_score", mode="max", patience=4, min_delta=1)
    train("crf", patience=1, max_epochs=9, callbacks=[stopper])
    assert stopper.stopped_epoch == 4
    with pytest.warns(UserWarning, match="EarlyStopping takes a lower dev_score for a better"):
        train("crf", patience=1, callbacks=[EarlyStopping("dev_score")])


@pytest.mark.parametrize("family", ["crf", "hmm"])
def test_a_checkpoint_from_a_check_within_an_epoch_resumes(family):
    saver = ModelCheckpoint("all", "{epoch}-{step}", save_top_k=-1, save_on_train_epoch_end=False)
    whole = fitted(family, val_check_interval=0.5, callbacks=[saver]).to_tagger()
    for path in sorted(Path("all").iterdir()):
        module, data = prepare(family)
        make_trainer(val_check_interval=0.5).fit(module, data, ckpt_path=path)
        assert content(module.to_tagger()) == content(whole)


@pytest.mark.parametrize("family", MODELS)
def test_lightnings_own_processes_learn_and_score_as_one_does(family, monkeypatch):
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")
    monkeypatch.setenv("MASTER_ADDR", "127.0.0.1")
    module, data = prepare(family)
    trainer = make_trainer(strategy="ddp_fork", devices=2)

    def run():
        trainer.fit(module, data)
        torch.save(trainer.test(module, data, verbose=False)[0], "scores.pt")
        module.to_tagger().save("model.safetensors")

    assert forked(run) == 0
    together, alone = etiqueta.load("model.safetensors"), train(family)
    assert together.tag_batch(words_of(TEST)) == alone.tag_batch(words_of(TEST))
    assert torch.load("scores.pt")["test_accuracy"] == pytest.approx(alone.evaluate(TEST).accuracy)


def test_misuse_gets_a_message():
    module, data = prepare("hmm", None, None)
    with pytest.raises(ModelError, match="learned nothing yet"):
        module.to_tagger()
    with pytest.raises(DataError, match="different training sets"):
        make_trainer().fit(module, etiqueta.prepare({"model": MODELS["hmm"]}, DEV)[1])
    make_trainer().fit(module, data)
    for method, role in [("validate", "dev"), ("test", "test"), ("predict", "test")]:
        with pytest.raises(DataError, match=f"needs a {role} set"):
            getattr(make_trainer(), method)(module, data)
    with pytest.warns(UserWarning, match=r"`prepare` does not apply trainer\.max_epochs"):
        prepare("hmm", trainer={"max_epochs": 3})
    with pytest.raises(RecipeError, match="val_check_interval"):
        train("crf", val_check_interval=1000)
    with pytest.raises(ModelError, match=r"etiqueta\.load"):
        type(module).load_from_checkpoint("any.ckpt")


def test_training_that_ends_before_any_scoring_names_the_flag():
    with pytest.warns(UserWarning, match="ended before check_val_every_n_epoch=2 scored"):
        fitted("hmm", max_epochs=4, check_val_every_n_epoch=2)


def test_one_trainer_serves_two_families_and_its_callbacks_find_each_step_booked():
    class Saver(Callback):
        def on_train_batch_end(self, trainer, module, *_):
            assert not module.state.is_within_step

    trainer = make_trainer(callbacks=[Saver()], max_epochs=1)
    trainer.fit(*prepare("crf"))
    trainer.fit_loop.max_epochs = 2
    trainer.fit(*(both := prepare("hmm")))
    assert content(both[0].to_tagger()) == content(train("hmm"))


@pytest.mark.filterwarnings("ignore:.*does nothing here")
@pytest.mark.parametrize("fails", [False, True])
@pytest.mark.parametrize("family", ["crf", "hmm"])
def test_a_trainer_goes_on_to_a_module_of_the_user(family, fails):
    class Line(LightningModule):
        def __init__(self):
            super().__init__()
            self.weight = torch.nn.Parameter(torch.zeros(()))

        def training_step(self, batch, index):
            return -100 * self.weight

        def configure_optimizers(self):
            return torch.optim.SGD(self.parameters(), lr=1)

    class Failure(Callback):
        def on_train_start(self, trainer, module):
            if fails and not isinstance(module, Line):
                raise ZeroDivisionError

    trainer = make_trainer(callbacks=[Failure()], max_epochs=1, gradient_clip_val=0.5)
    before = list(trainer.callbacks)
    with pytest.raises(ZeroDivisionError) if fails else nullcontext():
        trainer.fit(*prepare(family))
    assert trainer.callbacks == before
    trainer.fit_loop.max_epochs = trainer.current_epoch + 1
    trainer.fit(line := Line(), torch.utils.data.DataLoader(range(3)))
    assert line.weight.item() == pytest.approx(3 * 0.5)
