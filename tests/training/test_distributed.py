import os
import runpy
import signal
from functools import cache
from itertools import islice
from pathlib import Path

import pandas as pd
import pytest
import torch
import torch.distributed as dist

import etiqueta
from etiqueta.cli.main import main
from etiqueta.errors import EtiquetaError, RecipeError
from etiqueta.formats import read_documents
from etiqueta.training.modules.crf import batches
from etiqueta.training.run import launch
from tests.processes import forked, has_ended, torchrun, wait_until
from tests.training.runs import WAYS, Roll, Signal, assert_same_model, content, train

ROOT = Path(__file__).parents[2]
TWO = {"trainer.devices": 2}


@pytest.fixture(scope="module")
def alone(sample):
    return cache(lambda way: train(way, sample))


def processes(folder):
    return {path.name: int(path.read_text()) for path in folder.glob("* of *")}


@pytest.mark.parametrize("way", WAYS)
def test_two_processes_learn_the_model_of_one(way, sample, alone, tmp_path):
    before = dict(os.environ), torch.get_num_threads()
    together = train(way, sample, **TWO, **{"trainer.callbacks": [Roll(tmp_path)]})
    assert_same_model(way, together, alone(way))
    ranks = processes(tmp_path)
    assert ranks.keys() == {"0 of 2", "1 of 2"}
    assert ranks["0 of 2"] == os.getpid()
    assert has_ended(ranks["1 of 2"])
    assert not dist.is_initialized()
    assert (dict(os.environ), torch.get_num_threads()) == before


def test_the_crf_of_two_processes_is_as_accurate_on_real_text(shared):
    corpus = [shared / f"corpora/bosque/pt_bosque-ud-{split}.conllu" for split in ("dev", "train")]
    settings = {"model.epochs": 1, "trainer.limit_train_batches": 1.0}
    one, two = (train("crf", corpus[:1], **settings, **more) for more in ({}, TWO))
    other = list(islice(read_documents(corpus[1]), 200))
    accuracy = one.evaluate(other).accuracy
    assert accuracy > 0.9
    assert two.evaluate(other).accuracy == pytest.approx(accuracy, abs=0.001)


@pytest.mark.parametrize("way", ["hmm", "baum-welch", "vlmc", "tbl", "crf"])
def test_more_processes_than_sentences(way):
    corpus = [[[("O", "DET"), ("gato", "NOUN")], [("Dorme", "VERB")]]]
    assert_same_model(way, train(way, corpus, **{"trainer.devices": 3}), train(way, corpus))


def test_a_script_runs_once_even_where_processes_cannot_be_forked(sample, alone, tmp_path, capfd):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, etiqueta, pytorch_lightning as pl\n"
        "from etiqueta.training.run import launch\n"
        "launch.can_fork = lambda device: False\n"
        "class Hello(pl.Callback):\n"
        "    def on_train_start(self, trainer, module):\n"
        "        os.write(1, b'rank %d\\n' % trainer.global_rank)\n"
        "print('script')\n"
        "trainer = dict(devices=2, callbacks=[Hello()], enable_progress_bar=False)\n"
        "settings = {'trainer': trainer, 'model.min_score': 1, 'model.max_rules': 8}\n"
        "etiqueta.train('np-tbl', *sample, device='cpu', **settings).save(model)\n"
    )
    names = {"sample": sample, "model": tmp_path / "model"}
    assert forked(lambda: runpy.run_path(str(script), names, "__main__")) == 0
    output, errors = capfd.readouterr()
    assert sorted(output.splitlines()) == ["rank 0", "rank 1", "script"]
    assert errors == ""
    assert content(etiqueta.load(tmp_path / "model")) == content(alone("tbl over a tagger"))


def test_every_way_of_learning_under_torchrun(sample, alone, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import os, sys; sys.path.append({str(ROOT)!r})\n"
        "from etiqueta.cli.main import main\n"
        "from etiqueta.training.modules.crf import batches\n"
        "from tests.training.runs import WAYS, Roll, train\n"
        f"batches.FEWEST_STEPS = {batches.FEWEST_STEPS}\n"
        "folder, *sample = sys.argv[1:]\n"
        "rank = int(os.environ['RANK'])\n"
        "for way in WAYS:\n"
        "    tagger = train(way, sample, **{'trainer.callbacks': [Roll(folder)]})\n"
        "    tagger.save(f'{folder}/{way}.{rank}')\n"
        "command = ['train', 'pos-hmm', '-o', f'{folder}/cli.{rank}', '--train']\n"
        "assert main([*command, sample[0]]) == 0\n"
        "assert main([*command, sample[rank]]) == 1\n"
    )
    done = torchrun(script, tmp_path, *sample)
    assert done.returncode == 0, done.stderr
    assert processes(tmp_path).keys() == {"0 of 2", "1 of 2"}
    for way in WAYS:
        first, second = (etiqueta.load(tmp_path / f"{way}.{rank}", "cpu") for rank in range(2))
        assert content(first) == content(second)
        assert_same_model(way, first, alone(way))
    assert [path.name for path in tmp_path.glob("cli.*")] == ["cli.0"]
    assert "every rank must be given the same recipe and the whole corpus" in done.stderr


def test_the_command_reports_and_logs_once(sample, tmp_path, capfd):
    logger = f"{{class_path: CSVLogger, init_args: {{save_dir: {tmp_path}}}}}"
    flags = ["--model.epochs=2", "--trainer.limit_train_batches=5", f"--trainer.logger={logger}"]
    corpus = ["--train", str(sample[0]), "--dev", str(sample[1]), "-o", str(tmp_path / "model")]
    assert main(["train", "pos-crf", *corpus, "--device=cpu", "--trainer.devices=2", *flags]) == 0
    lines = [line.split()[:2] for line in capfd.readouterr().err.splitlines()]
    assert [words[0] for words in lines if words[0].endswith(":")] == ["train:", "dev:"]
    lines = [words for words in lines if words[0] in ("epoch", "wrote")]
    assert lines == [["epoch", "1/2"], ["epoch", "2/2"], ["wrote", str(tmp_path / "model")]]
    (metrics,) = tmp_path.rglob("metrics.csv")
    assert pd.read_csv(metrics)[["dev_accuracy", "train_loss"]].count().tolist() == [2, 2]


def test_the_death_of_another_process_is_one_line(sample):
    with pytest.raises(EtiquetaError, match="training process 1 ended with status -9"):
        train("crf", sample, **TWO, **{"trainer.callbacks": [Signal(3, rank=1)]})
    assert not dist.is_initialized()


def test_a_process_that_never_starts_is_not_waited_for(sample, monkeypatch):
    monkeypatch.setattr(launch, "follow_parent", lambda parent: os._exit(3))
    with pytest.raises(EtiquetaError, match="training process 1 ended with status 3"):
        train("hmm", sample, **TWO)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_no_process_outlives_the_first(number, sample, tmp_path):
    callbacks = [Roll(tmp_path), Signal(3, number=number)]

    def run():
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
        train("crf", sample, **TWO, **{"trainer.callbacks": callbacks})

    assert forked(run) == (1 if number == signal.SIGINT else -number)
    wait_until(lambda: has_ended(processes(tmp_path)["1 of 2"]), 20)


def test_a_terminated_training_does_not_pass_for_a_finished_one(sample):
    callbacks = [Signal(3, number=signal.SIGTERM)]
    assert forked(lambda: train("crf", sample, **{"trainer.callbacks": callbacks})) == 143


def test_an_error_in_every_process_is_reported_once(sample, capfd):
    with pytest.raises(RecipeError, match="max_steps"):
        train("crf", sample, **TWO, **{"trainer.max_steps": -5})
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("devices", 0),
        ("devices", "many"),
        ("devices", 10**9),
        ("num_nodes", 2),
        ("strategy", "fsdp"),
        ("accelerator", "tpu"),
        ("callbacks", ["EarlyStopping"]),
    ],
)
def test_settings_that_cannot_be_served(key, value, sample):
    with pytest.raises(RecipeError, match=f"trainer.{key}"):
        train("hmm", sample, **{f"trainer.{key}": value})
