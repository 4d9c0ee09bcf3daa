"""A transformer that does not learn, and that a model file therefore only names."""

from __future__ import annotations

import hashlib
import os
import threading
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self
from weakref import WeakValueDictionary

import torch
from torch import Tensor

from etiqueta.encoders import hub
from etiqueta.encoders.cache import VectorCache, is_keeping_vectors
from etiqueta.encoders.memo import BatchMemo
from etiqueta.encoders.options import EncoderOptions
from etiqueta.encoders.precision import Precision, dtype_of
from etiqueta.encoders.pretrained import Pretrained
from etiqueta.encoders.reader import Reader
from etiqueta.encoders.word_pooling import Progress, Reading, layers_wanted
from etiqueta.errors import ModelError
from etiqueta.features.frame import Frame
from etiqueta.features.source import State

VARIABLE = "ETIQUETA_ENCODER"

_PROBE = "Ação do SÉCULO XX: Inês pôs 1.250 maçãs à venda."
"""Its pieces stand for the normaliser, whose settings differ between versions of `tokenizers`."""


@dataclass(frozen=True)
class Identity:
    """Which transformer a model was trained on."""

    name: str
    """On the hub, or an absolute path."""
    revision: str | None
    checksum: str
    """Of its weights and its tokenizer."""
    bytes: int
    layers: int
    size: int
    is_legacy: bool = True
    """Whether it comes from a model file of format 2, and must be opened as that was."""


class _Shared:
    """One for all the taggers of a process that read with the same transformer in the same way."""

    def __init__(self, identity: Identity, reading: Reading) -> None:
        self.identity, self.reading = identity, reading
        self.opened: Pretrained | None = None
        self.memo = BatchMemo()

    @staticmethod
    def of(identity: Identity, reading: Reading) -> _Shared:
        return _SHARED.setdefault((identity, reading), _Shared(identity, reading))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Shared.of, (self.identity, self.reading)

    def open(self, device: torch.device) -> Pretrained:
        """The transformer on `device`, in its precision there."""
        dtype = dtype_of(self.reading.precision, device)
        with _OPENING, torch.inference_mode(False):
            # Weights that were rounded to one 16-bit type cannot serve another type.
            if self.opened is None or self.opened.network.dtype not in (dtype, torch.float32):
                self.opened = self._checked()
            if (self.opened.network.device, self.opened.network.dtype) != (device, dtype):
                self.opened.to(device, dtype)
            return self.opened

    def _checked(self) -> Pretrained:
        wanted = self.identity
        name = os.environ.get(VARIABLE) or wanted.name
        try:
            folder = hub.find_folder(name, wanted.revision, wanted.bytes)
        except ModelError as error:
            if error.path is None:
                raise
            raise ModelError(f"{error.cause}; set {VARIABLE} to a copy of it", name) from error
        transformer = Pretrained.open(folder, name, partial(min, wanted.layers), wanted.is_legacy)
        if _checksum(transformer, folder, wanted.is_legacy) != wanted.checksum:
            trained = wanted.name + (f" at {wanted.revision}" if wanted.revision else "")
            raise ModelError(
                f"the encoder has changed: its checksum is not that of {trained}, on which "
                "the model was trained. Restore that encoder, or train the model again",
                folder,
            )
        return transformer

    @torch.no_grad()
    def read(self, frame: Frame, progress: Progress | None = None) -> Tensor:
        transformer, cache = self.open(frame.device), None
        if is_keeping_vectors():
            pooled = min(self.reading.pooled_layers, transformer.layers)
            settings = self.identity.checksum, transformer.layers, pooled, transformer.network.dtype
            cache = VectorCache(" ".join(map(str, settings)))
        pieces = self.reading.pieces(transformer, frame)
        # The vectors are kept and shared, so they must not depend on who asked first.
        with torch.autocast(frame.device.type, enabled=False):
            return self.reading.vectors(transformer, pieces, frame.device, cache, progress)


_SHARED: WeakValueDictionary[tuple[Identity, Reading], _Shared] = WeakValueDictionary()
_OPENING = threading.RLock()
if hasattr(os, "register_at_fork"):  # A child must not inherit the lock while it is held.
    os.register_at_fork(
        before=_OPENING.acquire, after_in_parent=_OPENING.release, after_in_child=_OPENING.release
    )


class FrozenTransformer(Reader):
    """Opened when it first reads, so that a model can be inspected without it."""

    kind = "frozen"

    def __init__(self, identity: Identity, reading: Reading) -> None:
        super().__init__()
        self.size = identity.size
        self.shared = _Shared.of(identity, reading)

    @classmethod
    def named(cls, name: str, options: EncoderOptions) -> Self:
        folder = hub.find_folder(name, options.revision)
        transformer = Pretrained.open(folder, name, lambda count: layers_wanted(options, count))
        is_local = hub.is_folder_name(name)
        identity = Identity(
            str(folder) if is_local else name,
            None if is_local else folder.name,
            _checksum(transformer, folder),
            sum(each.stat().st_size for each in hub.weight_files(folder)),
            transformer.layers,
            transformer.size,
            is_legacy=False,
        )
        reader = cls(identity, Reading.of(options))
        reader.shared.opened = reader.shared.opened or transformer
        return reader

    def forward(self, frame: Frame) -> Tensor:
        return self.shared.memo.get(frame, lambda: self.shared.read(frame))

    def set_precision(self, precision: Precision) -> None:
        shared = self.shared
        self.shared = _Shared.of(shared.identity, replace(shared.reading, precision=precision))

    def describe(self) -> str:
        identity = self.shared.identity
        return f"{identity.name}, {identity.layers} layers, frozen"

    def state(self) -> State:
        return {"identity": asdict(self.shared.identity), "reading": asdict(self.shared.reading)}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Identity(**state["identity"]), Reading(**state["reading"]))


def _checksum(transformer: Pretrained, folder: Path, is_legacy: bool = False) -> str:
    tokenizer = transformer.tokenizer
    pieces = map(tokenizer.id_to_token, range(tokenizer.get_vocab_size()))
    if is_legacy:
        parts: list[object] = [hub.files_digest(folder), *pieces]
    else:
        parts = [hub.weights_digest(folder), *pieces, tokenizer.encode(_PROBE).ids]
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()
