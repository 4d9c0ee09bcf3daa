"""A frozen encoder's vectors on disk, each window's under the hash of what defines them."""

from __future__ import annotations

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from hashlib import sha256
from pathlib import Path

import torch
from torch import Tensor

from etiqueta.errors import DataError

VARIABLE = "ETIQUETA_CACHE"

_KEEPING = ContextVar("keeping vectors", default=False)


def cache_folder() -> Path:
    if chosen := os.environ.get(VARIABLE):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "etiqueta")


@contextmanager
def keeping_vectors() -> Iterator[None]:
    """Training reads and writes the cache. Tagging leaves no trace of a user's text on disk."""
    token = _KEEPING.set(True)
    try:
        yield
    finally:
        _KEEPING.reset(token)


def is_keeping_vectors() -> bool:
    return _KEEPING.get()


class VectorCache:
    """The windows of one encoder. `identity` holds all that its vectors depend on."""

    def __init__(self, identity: str) -> None:
        self.folder = cache_folder() / "vectors" / sha256(identity.encode()).hexdigest()[:16]

    def get(self, pieces: Tensor) -> Tensor | None:
        """The vectors [n, D] of a window's `pieces` [n], unless they are missing or damaged."""
        path = self._path(pieces)
        try:
            data = bytearray(path.read_bytes())
        except OSError:
            return None
        if data[-4:] != _checksum(data[:-4], path):
            return None
        return torch.frombuffer(data, dtype=torch.half)[:-2].view(len(pieces), -1)

    def put(self, pieces: Tensor, vectors: Tensor) -> None:
        path, data = self._path(pieces), vectors.half().cpu().numpy().tobytes()
        try:  # A half-written file fails its checksum, so the write need not be atomic.
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data + _checksum(data, path))
        except OSError as error:
            raise DataError(
                f"the encoder's vectors cannot be kept here ({error.strerror}); "
                f"set {VARIABLE} to another folder",
                self.folder,
            ) from error

    def _path(self, pieces: Tensor) -> Path:
        name = sha256(pieces.numpy().astype("<i4").tobytes()).hexdigest()[:32]
        return self.folder / name[:2] / name[2:]


def _checksum(data: bytes | bytearray, path: Path) -> bytes:
    """It covers the name too, so that one window's file cannot pass for another's."""
    return zlib.crc32(data, zlib.crc32(path.name.encode())).to_bytes(4)
