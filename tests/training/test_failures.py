"""A training that cannot give a good model says why, and as early as it can."""

import pytest
import torch
from pytorch_lightning.callbacks import LambdaCallback

import etiqueta
from etiqueta.cli.main import main
from etiqueta.errors import DataError, DeviceError, RecipeError, SettingWarning
from tests.markov_toys import QUIET, toy_corpus

CRF = {"model": {"family": "crf", "templates": ["word_0"], "epochs": 2}, "trainer": QUIET}


def test_a_loss_that_is_not_finite_stops_the_training_and_spares_the_checkpoint(tmp_path):
    def spoil(trainer, module):
        if trainer.current_epoch == 1:
            module.head.bias.data[0] = torch.nan

    spoiler = {"callbacks": [LambdaCallback(on_train_epoch_start=spoil)]}
    with pytest.raises(RecipeError, match=r"loss in epoch 2 is not a finite .*learning_rate"):
        etiqueta.train(CRF, toy_corpus(), checkpoint=tmp_path, trainer=spoiler)
    assert etiqueta.load(tmp_path / "last.ckpt").model.bias.isfinite().all()


@pytest.mark.parametrize("rate", ["1e30", "1e6"])
def test_a_rate_that_overflows_saves_no_model(rate, sample, tmp_path, capsys):
    flags = ["--train", str(sample[1]), "-o", str(tmp_path / "model"), "--model.epochs=1"]
    assert main(["train", "pos-crf", *flags, "--model.l2=0", f"--model.learning_rate={rate}"]) == 1
    assert "not a finite number" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_running_out_of_memory_names_the_key_to_lower():
    def allocate(*_):
        raise torch.OutOfMemoryError("CUDA out of memory")

    greedy = {"callbacks": [LambdaCallback(on_before_backward=allocate)]}
    with pytest.raises(DeviceError, match=r"out of memory: lower model\.batch_words"):
        etiqueta.train(CRF, toy_corpus(), trainer=greedy)


def test_what_cannot_be_written_is_found_before_the_corpus_is_read(tmp_path, capsys):
    (file := tmp_path / "file").touch()
    assert main(["train", "pos-crf", "--train", "missing", "-o", str(file / "model")]) == 1
    assert "cannot be written" in capsys.readouterr().err
    with pytest.raises(DataError, match="cannot be written"):
        etiqueta.train(CRF, "missing", checkpoint=file / "run")


def test_a_tokenizer_that_is_not_used_is_named():
    with pytest.warns(SettingWarning, match="data.tokenizer: pt is not used"):
        etiqueta.prepare(CRF, toy_corpus(), data={"tokenizer": "pt"})
