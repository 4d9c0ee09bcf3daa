"""What the families' LightningModules share: validation, prediction and `to_tagger`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, ClassVar, NoReturn, TypeVar, cast

import torch
from pytorch_lightning import Callback, LightningModule
from pytorch_lightning.callbacks import LearningRateMonitor
from torch import Tensor, nn

from etiqueta.errors import DataError, ModelError
from etiqueta.features.column import Vocabulary
from etiqueta.metrics import SpanF1, WordAccuracy
from etiqueta.models.base import Model
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.document import WORD, Document
from etiqueta.training.data.batches import Batches
from etiqueta.training.data.split import Batch
from etiqueta.training.data.training_data import TaggingData, TrainingData
from etiqueta.training.prediction import tag_batch
from etiqueta.training.run.callbacks import (
    ModuleCallback,
    RestoreTrainer,
    SettingWarnings,
    TrackProgress,
    TrainingState,
)
from etiqueta.training.run.checkpoints import add_tagger, check_checkpoint
from etiqueta.training.run.launch import ProcessGroup

Method = TypeVar("Method", bound=Callable[..., Any])


def full_precision(method: Method) -> Method:
    """Run a module's method as outside a Trainer: in single precision, and with no autograd."""

    @wraps(method)
    def wrapped(module: Any, *arguments: Any, **keywords: Any) -> Any:
        dtype = torch.get_default_dtype()
        torch.set_default_dtype(torch.float32)
        no_autocast = torch.autocast(module.device.type, enabled=False)
        try:  # Inference mode is off, since what the method builds outlives the call.
            with torch.inference_mode(False), torch.no_grad(), no_autocast:
                return method(module, *arguments, **keywords)
        finally:
            torch.set_default_dtype(dtype)

    return cast(Method, wrapped)


class Learner(LightningModule, ABC):
    """Learns a tagger under any `Trainer`. Get one from `prepare`.

    Validation logs `dev_accuracy`, `dev_known`, `dev_unknown`, `dev_f1` for spans, and
    `dev_score`, which is F1 for spans or else accuracy. Testing logs the same under `test_`.
    """

    Options: ClassVar[type]  # The dataclass that the recipe's `model` section fills.
    takes_partial_labels: ClassVar[bool] = False
    keeps_work_when_interrupted: ClassVar[bool] = False

    def __init__(self, data: TrainingData) -> None:
        super().__init__()
        self.data, self.options = data, data.options
        self.save_hyperparameters(data.hyperparameters())
        self.batches = Batches.in_order(data.train)
        self.state, self.group = TrainingState(), ProcessGroup()
        self._scorer: _Scorer | None = None
        self._set_aside: dict[str, Any] = {}  # The Trainer's settings that this fit turns off.

    def epochs(self) -> int:
        """How many epochs `train` runs when the recipe does not say; -1 for no limit."""
        return 1

    @abstractmethod
    def to_model(self) -> Model:
        """The model learned so far. One process may call it alone, so it uses no collectives."""

    def current_model(self) -> Model:
        """The model that is scored during training, where `to_model` may give an earlier one."""
        return self.to_model()

    @full_precision
    def to_tagger(self) -> Tagger:
        """The tagger learned so far, on this module's device. Later training does not change it."""
        if not self.state.is_fitted:
            raise ModelError("the module has learned nothing yet: call Trainer.fit first")
        return self.data.tagger(self.to_model()).to(self.device)

    def unused_settings(self) -> dict[str, str]:
        """The Trainer's settings that do nothing for this family, each with the reason."""
        return {}

    def configure_callbacks(self) -> list[Callback]:
        own: list[Callback] = [TrackProgress(), SettingWarnings(), RestoreTrainer(self._set_aside)]
        return own if self.trainer.state.fn == "fit" else []

    def setup(self, stage: str) -> None:
        trainer: Any = self.trainer
        self.group = ProcessGroup(trainer.global_rank, trainer.world_size)
        # A user's callback may save a checkpoint, which must find the bookkeeping done.
        trainer.callbacks.sort(key=lambda each: not isinstance(each, ModuleCallback))
        given, train = trainer.datamodule, self.data.train
        theirs = given.train if isinstance(given, TaggingData) else train
        if theirs is not train and theirs.fingerprint != train.fingerprint:
            raise DataError("the module and the data were prepared from different training sets")

    @full_precision
    def on_validation_epoch_start(self) -> None:
        if self.state.is_fitted or not self.trainer.sanity_checking:
            model = self.current_model() if self.trainer.state.fn == "fit" else self.to_model()
            self._scorer = _Scorer(model, self.data, self.device)

    @full_precision
    def validation_step(self, batch: Batch, batch_idx: int) -> None:
        if self.group.size > 1:
            batch = batch.select(self.group.share(batch.sentences - batch.sentences[0]))
        if self._scorer and batch.frame.size:
            self._scorer.add(batch, self.decode(self._scorer.model, batch))

    def decode(self, model: Any, batch: Batch) -> Tensor:
        """[n]: the labels of a batch of the dev or the test set."""
        return model.decode(batch.frame)

    def on_validation_epoch_end(self) -> None:
        scorer, self._scorer = self._scorer, None
        if scorer is None:
            return
        scores, role = scorer.totals(self.group), "test" if self.trainer.testing else "dev"
        if self.trainer.state.fn == "fit" and not self.trainer.sanity_checking:
            self.state.score = float(scores["score"])
        if self.trainer.training:  # A resumed run is catching up, and Lightning takes no log yet.
            return
        # Every process has the same totals, and their maximum is exactly that.
        shared: dict[str, Any] = {"sync_dist": self.group.size > 1, "reduce_fx": "max"}
        for name, value in scores.items():
            is_shown = name != "score" and bool(scorer.metrics[name].counts.any())
            self.log(f"{role}_{name}", value, prog_bar=is_shown, **shared)

    on_test_epoch_start, on_test_epoch_end = on_validation_epoch_start, on_validation_epoch_end
    test_step = validation_step

    def on_predict_start(self) -> None:
        self._tagger = self.to_tagger()

    @full_precision
    def predict_step(
        self, batch: Any, batch_idx: int = 0, dataloader_idx: int = 0
    ) -> list[Document]:
        """Tagged documents, from a batch of texts, records or tokenised documents."""
        return tag_batch(self._tagger, batch)

    def on_predict_end(self) -> None:
        del self._tagger

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        add_tagger(checkpoint, self)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        check_checkpoint(checkpoint, self)  # A callback would see it only after it is loaded.

    @classmethod
    def load_from_checkpoint(cls, *_: Any, **__: Any) -> NoReturn:
        raise ModelError("open a checkpoint with etiqueta.load, or resume it with ckpt_path")


class _Scorer:
    """Measures `accuracy`, that on `known` and on `unknown` words, and `f1` for spans."""

    def __init__(self, model: Model, data: TrainingData, device: torch.device) -> None:
        self.model, self._known_words = model.to(device), data.known_words
        self._label_set = replace(data.label_set, names=model.labels)
        kinds: dict[str, Any] = dict.fromkeys(["accuracy", "known", "unknown"], WordAccuracy)
        kinds |= {"f1": SpanF1} if data.label_set.scheme else {}
        self.metrics = {name: new(sync_on_compute=False).to(device) for name, new in kinds.items()}
        nothing = torch.zeros(0, dtype=torch.long, device=device)
        for name, metric in self.metrics.items():  # Or torchmetrics warns of an empty share.
            metric.update(nothing, nothing, *([nothing, []] if name == "f1" else []))

    def add(self, batch: Batch, path: Tensor) -> None:
        """`path` [n] is in the model's own labels."""
        predicted, frame = self._label_set.publish(path, batch.frame), batch.frame
        names = Vocabulary(dict.fromkeys(filter(None, predicted.values + batch.gold.values)))
        ours, gold = predicted.ids(names), batch.gold.ids(names)
        is_known = frame[WORD].ids(self._known_words) >= 0
        self.metrics["accuracy"].update(ours, gold)
        self.metrics["known"].update(ours, gold.where(is_known, -1))
        self.metrics["unknown"].update(ours, gold.masked_fill(is_known, -1))
        if "f1" in self.metrics:
            self.metrics["f1"].update(ours, gold, frame.lengths, names.strings)

    def totals(self, group: ProcessGroup) -> dict[str, Tensor]:
        """Call it once, in every process. `score` is F1 for spans, or else accuracy."""
        for metric in self.metrics.values():
            group.sum(metric.counts)
        found = {name: metric.compute() for name, metric in self.metrics.items()}
        return {**found, "score": found.get("f1", found["accuracy"])}


class DirectLearner(Learner):
    """Learns with no gradient. Batches add to its statistics, and a step makes them a new model."""

    def __init__(self, data: TrainingData) -> None:
        super().__init__(data)
        self.automatic_optimization = False
        self.for_ddp = nn.Parameter(torch.zeros(0))  # It refuses a module with no parameter.

    def step(self, update: Callable[[], object]) -> None:
        """Make `update` one of the Trainer's steps, which `max_steps` and checkpoints count."""
        self.optimizers().step(update)  # type: ignore[union-attr]

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return _Updates()

    def configure_callbacks(self) -> list[Callback]:
        """The last hook before Lightning would refuse two flags that only need a warning."""
        self._set_aside = {}
        for name, usual in [("gradient_clip_val", None), ("accumulate_grad_batches", 1)]:
            if self.trainer.state.fn == "fit" and getattr(self.trainer, name) not in (usual, 0):
                self._set_aside[name] = getattr(self.trainer, name)
                setattr(self.trainer, name, usual)
        return super().configure_callbacks()

    def unused_settings(self) -> dict[str, str]:
        trainer: Any = self.trainer
        given = {
            f"precision={trainer.precision!r}": trainer.precision != "32-true",
            "gradient_clip_algorithm": trainer.gradient_clip_algorithm,
            "LearningRateMonitor": LearningRateMonitor in map(type, trainer.callbacks),
        }
        reason = f"the family {self.data.recipe.model['family']} learns with no gradients"
        flags = [f"{name}={value}" for name, value in self._set_aside.items()]
        return dict.fromkeys([*flags, *filter(given.get, given)], reason)


class _Updates(torch.optim.Optimizer):
    """Runs the update that it is given, since Lightning counts only an optimiser's steps.

    It skips `Optimizer`'s own methods, whose first call spends a second importing the compiler.
    """

    def __init__(self) -> None:
        self.defaults, self.param_groups = {}, []
        self.state = {}  # type: ignore[assignment]

    def step(self, closure: Any = None) -> None:  # type: ignore[override]
        closure()

    def zero_grad(self, set_to_none: bool = True) -> None:
        pass

    def state_dict(self) -> dict[str, Any]:
        return {}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        pass
