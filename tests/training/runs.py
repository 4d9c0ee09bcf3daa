"""Small trainings of every way of learning, and callbacks that watch or disturb them."""

import os
import signal
from pathlib import Path

import torch
from pytorch_lightning import Callback

import etiqueta
from etiqueta.tagging.storage import state_bytes

WAYS = {
    "hmm": ("pos-hmm", {}),
    "baum-welch": ("pos-hmm", {"model.baum_welch": {"iterations": 4}}),
    "vlmc": ("pos-vlmc", {}),
    "tbl": ("pos-tbl", {"model.min_score": 1, "model.max_rules": 14}),
    "tbl over a tagger": ("np-tbl", {"model.min_score": 1, "model.max_rules": 8}),
    "crf": ("pos-crf", {"model.epochs": 3, "trainer.limit_train_batches": 10}),
}


def train(way, sample, **overrides):
    recipe, own = WAYS[way]
    settings = {"trainer.enable_progress_bar": False, **own, **overrides}
    return etiqueta.train(recipe, *sample, device="cpu", **settings)


def content(tagger):
    return state_bytes(tagger.state())


def assert_same_model(way, ours, expected):
    """Counts are equal to the bit. Sums of floats depend on their order, so are only close."""
    if way not in ("crf", "baum-welch"):
        assert content(ours) == content(expected)
        return
    words = ["Ontem", "o", "gato", "da", "Maria", "comeu", "peixe", "."]
    torch.testing.assert_close(
        ours.marginals(words).tensor, expected.marginals(words).tensor, atol=0.02, rtol=0
    )


class Steps(Callback):
    """The epoch, the number and the sentences of each batch that is learned from."""

    def __init__(self):
        self.taken = []

    def on_train_batch_start(self, trainer, module, batch, batch_idx):
        self.taken.append((trainer.current_epoch, batch_idx, batch.sentences.tolist()))


class Roll(Callback):
    """Each process leaves a file named after its rank and the number of ranks, with its id."""

    def __init__(self, folder):
        self.folder = Path(folder)

    def on_train_start(self, trainer, _):
        name = f"{trainer.global_rank} of {trainer.world_size}"
        (self.folder / name).write_text(str(os.getpid()))
        trainer.strategy.barrier()


class Signal(Callback):
    """Sent once so many batches are done."""

    def __init__(self, batches, rank=0, number=signal.SIGKILL):
        self.left, self.rank, self.number = batches, rank, number

    def on_train_batch_start(self, trainer, *_):
        if (self.left, trainer.global_rank) == (0, self.rank):
            os.kill(os.getpid(), self.number)
        self.left -= 1

    def on_train_end(self, trainer, _):
        self.on_train_batch_start(trainer)
