"""A transformer that learns with the model, and is stored in its file."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import asdict, replace
from typing import Any, Self

import torch
from torch import Tensor

from etiqueta.encoders import hub
from etiqueta.encoders.options import EncoderOptions
from etiqueta.encoders.precision import Precision, dtype_of
from etiqueta.encoders.pretrained import Pretrained
from etiqueta.encoders.reader import Reader
from etiqueta.encoders.word_pooling import Reading, layers_wanted
from etiqueta.errors import RecipeError
from etiqueta.features.frame import Frame
from etiqueta.features.source import State


class TunedTransformer(Reader):
    kind = "tuned"

    def __init__(self, name: str, transformer: Pretrained, reading: Reading) -> None:
        super().__init__()
        self.name, self.transformer, self.reading = name, transformer, reading
        self.size = transformer.size

    @classmethod
    def named(cls, name: str, options: EncoderOptions) -> Self:
        folder = hub.find_folder(name, options.revision)
        transformer = Pretrained.open(folder, name, lambda count: layers_wanted(options, count))
        top = None if options.tuned_layers == "all" else options.tuned_layers
        if top is not None and top > transformer.layers:
            raise RecipeError(
                f"model.encoder.tuned_layers is {top}, but only {transformer.layers} layers run"
            )
        transformer.unfreeze(top)
        shown = folder.name if hub.is_folder_name(name) else name
        return cls(shown, transformer, Reading.of(options))

    def forward(self, frame: Frame) -> Tensor:
        pieces = self.reading.pieces(self.transformer, frame)
        dtype = dtype_of(self.reading.precision, frame.device)
        with nullcontext() if dtype == torch.float32 else torch.autocast(frame.device.type, dtype):
            return self.reading.vectors(self.transformer, pieces, frame.device)

    def set_precision(self, precision: Precision) -> None:
        self.reading = replace(self.reading, precision=precision)

    def describe(self) -> str:
        return f"{self.name}, {self.transformer.layers} layers, fine-tuned"

    def state(self) -> State:
        transformer = self.transformer.state()
        return {"name": self.name, "transformer": transformer, "reading": asdict(self.reading)}

    @classmethod
    def from_state(cls, state: State) -> Self:
        transformer = Pretrained.from_state(state["transformer"])
        return cls(state["name"], transformer, Reading(**state["reading"]))

    def __reduce__(self) -> tuple[Any, ...]:
        """A live transformer has hooks that no other process can take, so it is built anew."""
        learning = {name for name, each in self.named_parameters() if each.requires_grad}
        return self.from_state, (self.state(),), (self.state_dict(), learning, self.training)

    def __setstate__(self, state: Any) -> None:
        weights, learning, is_training = state
        self.load_state_dict(weights, assign=True)
        for name, each in self.named_parameters():
            each.requires_grad_(name in learning)
        self.to(each.device).train(is_training)
