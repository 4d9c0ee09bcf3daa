"""Opening a checkpoint as a tagger, and resuming those of earlier formats."""

import shutil
from pathlib import Path

import pytest
import torch
from pytorch_lightning import Callback, Trainer
from pytorch_lightning.callbacks import ModelCheckpoint

import etiqueta
from etiqueta.cli.main import main
from etiqueta.errors import EtiquetaError, ModelError, RecipeError
from tests.markov_toys import QUIET, toy_corpus
from tests.training.runs import Steps, content

RELEASED = Path(__file__).parent / "released"
# The checkpoints were stopped part of the way through these recipes, on the sample corpus.
RECIPES = {
    "crf": {"extends": "pos-crf", "model": {"templates": ["suffix1_0", "tags_0"], "epochs": 3}},
    "tbl": {"extends": "pos-tbl", "model": {"min_score": 1, "max_rules": 30}},
    "hmm": {"extends": "pos-hmm"},
    "baum-welch": {
        "extends": "pos-hmm",
        "model": {"order": 1, "observe": ["suffix1"], "baum_welch": {"iterations": 3}},
    },
}


def resumed(name, corpora, folder, *callbacks, **changes):
    shutil.copy(RELEASED / f"v1-{name}.ckpt", folder / "last.ckpt")
    trainer = {**QUIET, "callbacks": list(callbacks), **changes.pop("trainer", {})}
    return etiqueta.train(RECIPES[name], *corpora, checkpoint=folder, trainer=trainer, **changes)


@pytest.mark.parametrize(("name", "batches"), [("tbl", 1), ("hmm", 0), ("baum-welch", 4)])
def test_format_1_goes_on_to_the_model_of_an_unbroken_run(name, batches, sample, tmp_path):
    ours = resumed(name, sample, tmp_path, steps := Steps())
    whole = etiqueta.train(RECIPES[name], *sample, trainer=QUIET)
    assert len(steps.taken) == batches
    for table, values in whole.tables().items():
        assert ours.tables()[table].axes == values.axes
        torch.testing.assert_close(ours.tables()[table].tensor, values.tensor)


def test_a_crf_of_format_1_keeps_all_that_it_had_learned(sample, tmp_path, monkeypatch):
    monkeypatch.setattr("etiqueta.training.modules.crf.batches.FEWEST_STEPS", 50)  # As it was then.
    old = torch.load(RELEASED / "v1-crf.ckpt")["progress"]

    class Check(Callback):
        def on_train_start(self, trainer, module):
            learned, state = dict(module.named_parameters()), trainer.optimizers[0].state
            squares = {name: state[each]["squares"] for name, each in learned.items()}
            ours = [learned, squares, module.average.average, module.average.best]
            for new, name in zip(ours, ["values", "squares", "average", "best"], strict=True):
                then = old["tensors"][name]
                assert torch.equal(new["head.weights"], then["weights"])
                assert torch.equal(new["head.transitions"], then["moves"][:-1])
                assert torch.equal(new["head.bias"], then["moves"][-1, :-1])
            assert (trainer.global_step, module.state.best_score) == (60, old["best_score"])

    resumed("crf", sample, tmp_path, Check(), steps := Steps(), trainer={"max_steps": 63})
    assert [step[:2] for step in steps.taken] == [(1, 9), (1, 10), (1, 11)]


@pytest.mark.parametrize("name", ["crf", "tbl", "baum-welch"])
def test_format_1_is_refused_for_another_corpus_or_recipe(name, sample, tmp_path):
    with pytest.raises(RecipeError, match="another training corpus"):
        resumed(name, sample[::-1], tmp_path)
    with pytest.raises(RecipeError, match="another recipe"):
        resumed(name, sample, tmp_path, seed=1)


# Those of format 2 were stopped part of the way through these, on a toy corpus.
TEMPLATES = {"templates": ["word_0", "word_-1 word_0"], "epochs": 3}
FORMAT_2 = {
    "crf": {"family": "crf", **TEMPLATES, "l2": 0.1},
    "choice": {"family": "choice", **TEMPLATES, "tag": "shape"},
    "encoder": {
        "family": "crf",
        **TEMPLATES,
        "encoder": {"size": 4, "word_size": 2, "character_size": 2},
    },
    "hmm": {"family": "hmm"},
    "baum-welch": {"family": "hmm", "order": 1, "baum_welch": {"iterations": 3}},
    "tbl": {
        "family": "tbl",
        "templates": ["tag_-1 word_0", "tag_-3 word_0"],
        "min_score": 1,
        "max_rules": 5,
    },
    "rule": {"family": "rule", "columns": ["word"]},
}
TOY = toy_corpus(sentences=90)[:60], toy_corpus(sentences=90)[60:]


def test_a_finished_rule_of_format_2_keeps_its_answers(tmp_path):
    recipe, path = {"model": FORMAT_2["rule"]}, RELEASED / "v2-rule.ckpt"
    shutil.copy(path, tmp_path / "last.ckpt")
    ours = etiqueta.train(recipe, *TOY, checkpoint=tmp_path, trainer=QUIET).model.state()
    assert ours == etiqueta.load(path).model.state()
    # A new training differs only in that a value which is a label answers with itself.
    answers = {"word": {"A": "A", "B": "B", "C": "C", **ours["answers"]["word"]}}
    assert etiqueta.train(recipe, *TOY, trainer=QUIET).model.state() == ours | {"answers": answers}


@pytest.mark.parametrize("name", [name for name in FORMAT_2 if name != "rule"])
def test_format_2_opens_and_goes_on_to_the_model_of_an_unbroken_run(name, tmp_path):
    recipe, path = {"model": FORMAT_2[name]}, RELEASED / f"v2-{name}.ckpt"
    assert etiqueta.load(path).labels == ["A", "B", "C"]
    shutil.copy(path, tmp_path / "last.ckpt")
    later, every = Steps(), Steps()
    ours = etiqueta.train(
        recipe, *TOY, checkpoint=tmp_path, trainer={**QUIET, "callbacks": [later]}
    )
    whole = etiqueta.train(recipe, *TOY, trainer={**QUIET, "callbacks": [every]})
    assert len(later.taken) < len(every.taken) or name == "tbl"
    for table, values in whole.tables().items():
        assert ours.tables()[table].axes == values.axes
        torch.testing.assert_close(ours.tables()[table].tensor, values.tensor, atol=5e-3, rtol=0)


@pytest.mark.filterwarnings("ignore::pytorch_lightning.utilities.warnings.PossibleUserWarning")
def test_one_damaged_weight_is_noticed_by_whatever_opens_the_checkpoint(tmp_path):
    recipe, path = {"model": FORMAT_2["crf"]}, tmp_path / "last.ckpt"
    damaged = bytearray((RELEASED / "v2-crf.ckpt").read_bytes())
    weights = torch.load(RELEASED / "v2-crf.ckpt")["state_dict"]["weights"]
    damaged[damaged.index(weights.numpy().tobytes()) + 21] ^= 1
    path.write_bytes(damaged)
    own = Trainer(max_epochs=3, barebones=True)
    for use in (
        lambda: etiqueta.load(path),
        lambda: etiqueta.train(recipe, *TOY, checkpoint=tmp_path),
        lambda: own.fit(*etiqueta.prepare(recipe, *TOY), ckpt_path=path),
    ):
        with pytest.raises(EtiquetaError, match=r"last\.ckpt: .*damaged"):
            use()


def test_a_checkpoint_of_weights_alone_tags_from_the_command_line(tmp_path, capsys):
    saver = ModelCheckpoint(tmp_path, "weights", save_weights_only=True)
    tagger = etiqueta.train("pos-hmm", toy_corpus(), trainer={**QUIET, "callbacks": [saver]})
    assert content(etiqueta.load(saver.best_model_path)) == content(tagger)
    (tmp_path / "text.txt").write_text("u v")
    assert main(["tag", str(tmp_path / "text.txt"), "-m", saver.best_model_path]) == 0
    assert f"\tu\t_\t{tagger.tag(['u', 'v'])[0]}\t" in capsys.readouterr().out.replace(
        "\t_\t_\t", "\t_\t"
    )


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_what_cannot_be_opened_is_named_and_no_code_is_run(tmp_path):
    torch.save({"etiqueta": Touch(tmp_path / "touched")}, tmp_path / "code.ckpt")
    torch.save({"state_dict": {}}, tmp_path / "other.ckpt")
    torch.save({"etiqueta": {"format": 99}}, tmp_path / "later.ckpt")
    (tmp_path / "cut.ckpt").write_bytes((RELEASED / "v1-crf.ckpt").read_bytes()[:900])
    for path, cause in [
        (tmp_path / "code.ckpt", "could run code"),
        (tmp_path / "other.ckpt", "is not etiqueta's"),
        (tmp_path / "later.ckpt", "upgrade etiqueta"),
        (tmp_path / "cut.ckpt", "cut short"),
        (RELEASED / "v1-crf.ckpt", "resume it with its corpus"),
    ]:
        with pytest.raises(ModelError, match=f"{path.name}: .*{cause}"):
            etiqueta.load(path)
    assert not (tmp_path / "touched").exists()
