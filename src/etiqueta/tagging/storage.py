"""The model file: one safetensors file, with the state's tree as JSON in its metadata.

In the JSON, a tensor stands as `{"$tensor": name}`. A long list of plain values, such as a
vocabulary, stands as `{"$list": name}`, and its tensor holds the bytes of its zlib-compressed
JSON. A tensor's name is the SHA-256 of its content, so that equal ones are stored
once and a damaged file is noticed. Each of our Lightning checkpoints carries such a file.
"""

from __future__ import annotations

import hashlib
import json
import os
import pickle
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import torch
from safetensors import SafetensorError
from safetensors.numpy import load, save
from torch import Tensor

from etiqueta.atomic import check_input, replacing
from etiqueta.errors import ModelError
from etiqueta.features.source import State

FORMAT_VERSION = 3
CHECKPOINT_KEY = "etiqueta"
CHECKPOINT_FORMAT = 3

_METADATA_KEY = "etiqueta"
_LONG_LIST = 64
_SHARED_BYTES = 2**16
_PLAIN = {str, int, float, bool, type(None)}

Arrays = dict[str, np.ndarray[Any, Any]]


def _digest(content: bytes, more: bytes | memoryview = b"") -> str:
    digest = hashlib.sha256(content)
    digest.update(more)
    return digest.hexdigest()[:20]


def _name(array: np.ndarray[Any, Any]) -> str:
    return _digest(f"{array.dtype}{array.shape}".encode(), array.reshape(-1).data)


def _keep(array: np.ndarray[Any, Any], arrays: Arrays) -> str:
    arrays[name := _name(array)] = array
    return name


def _flatten(node: Any, arrays: Arrays) -> Any:
    if isinstance(node, Tensor):
        return {"$tensor": _keep(node.detach().cpu().contiguous().numpy(), arrays)}
    if isinstance(node, dict):
        flat = {key: _flatten(value, arrays) for key, value in node.items()}
        # A user's word can be a key, and must not pass for one of the markers.
        return {"$dict": flat} if flat.keys() & {"$tensor", "$list", "$dict"} else flat
    if not isinstance(node, list | tuple):
        return node
    if len(node) >= _LONG_LIST and set(map(type, node)) <= _PLAIN:
        text = json.dumps(node, ensure_ascii=False, separators=(",", ":"))
        packed = zlib.compress(text.encode("utf-8", "surrogatepass"))
        return {"$list": _keep(np.frombuffer(packed, np.uint8), arrays)}
    return [_flatten(item, arrays) for item in node]


def _restore(node: Any, arrays: Arrays, lists: dict[str, list[Any]]) -> Any:
    if isinstance(node, list):
        return [_restore(item, arrays, lists) for item in node]
    if not isinstance(node, dict):
        return node
    if "$tensor" in node:
        # Small tensors can be equal by chance, and must not then change together.
        array = arrays[node["$tensor"]]
        return torch.from_numpy(array if array.nbytes >= _SHARED_BYTES else array.copy())
    if (name := node.get("$list")) is not None:
        if name not in lists:
            lists[name] = json.loads(zlib.decompress(arrays[name].data))
        return list(lists[name])
    return {key: _restore(value, arrays, lists) for key, value in node.get("$dict", node).items()}


def are_equal(left: Any, right: Any) -> bool:
    """For two states, or two parts of them."""
    if isinstance(left, Tensor) and isinstance(right, Tensor):
        return left.dtype == right.dtype and torch.equal(left.cpu(), right.cpu())
    if isinstance(left, dict) and isinstance(right, dict):
        return left.keys() == right.keys() and all(are_equal(left[key], right[key]) for key in left)
    if isinstance(left, list | tuple) and isinstance(right, list | tuple):
        if set(map(type, left)) | set(map(type, right)) <= _PLAIN:
            return list(left) == list(right)
        return len(left) == len(right) and all(map(are_equal, left, right))
    return type(left) is type(right) and bool(left == right)


def state_bytes(state: State) -> bytes:
    arrays: Arrays = {}
    tree = _flatten(state, arrays)
    header = {"format": FORMAT_VERSION, "digest": _digest(json.dumps(tree).encode()), "state": tree}
    return save(arrays, {_METADATA_KEY: json.dumps(header, separators=(",", ":"))})


def write_state(state: State, path: str | os.PathLike[str]) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(state_bytes(state))


def _header(content: bytes, path: Path | None) -> dict[str, Any]:
    size = int.from_bytes(content[:8], "little")
    if content[8:9] != b"{":
        raise ModelError("is not a model file (expected safetensors)", path)
    if size > len(content) - 8:
        raise ModelError("is cut short, or is not a model file", path)
    metadata = json.loads(content[8 : 8 + size]).get("__metadata__") or {}
    if _METADATA_KEY not in metadata:
        raise ModelError("is a safetensors file, but not an etiqueta model", path)
    header: dict[str, Any] = json.loads(metadata[_METADATA_KEY])
    if header["format"] > FORMAT_VERSION:
        cause = f"has format version {header['format']}, and this release reads up to"
        raise ModelError(f"{cause} {FORMAT_VERSION}: upgrade etiqueta", path)
    return header


def checked_state(content: bytes, path: Path | None = None) -> State:
    """The state in a model file's bytes, which came from `path`."""
    try:
        header, arrays = _header(content, path), load(content)
        whole = header["digest"] == _digest(json.dumps(header["state"]).encode())
        if not whole or any(name != _name(array) for name, array in arrays.items()):
            raise ModelError("is damaged: its content does not match its checksums", path)
        return _restore(header["state"], arrays, {})
    except ModelError:
        raise
    except (SafetensorError, ValueError, KeyError, TypeError) as error:
        raise ModelError("is cut short or damaged", path) from error


def read_state(path: Path) -> State:
    check_input(path)
    try:
        with path.open("rb") as file:
            start = file.read(9)  # A large file of another kind is not worth reading whole.
            content = start + file.read() if start.endswith(b"{") else start
    except OSError as error:
        raise ModelError(f"cannot be read: {error.strerror}", path) from error
    return checked_state(content, path)


def is_checkpoint(path: Path) -> bool:
    """`torch.save` writes a zip archive, whatever the file is called."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def check_intact(path: Path) -> None:
    """Compare each part of a checkpoint with its CRC, which torch writes and never reads."""
    try:
        if is_checkpoint(path):
            with zipfile.ZipFile(path) as archive:
                # A program can tell torch to write zeros instead.
                if any(part.CRC for part in archive.infolist()) and archive.testzip():
                    raise zipfile.BadZipFile
    except Exception as error:  # What a damaged file raises depends on where it is damaged.
        raise ModelError("is cut short or damaged", path) from error


def read_checkpoint(path: Path) -> dict[str, Any]:
    """Only tensors and plain values are read: no code in the file is run."""
    check_input(path)
    check_intact(path)
    try:
        checkpoint = torch.load(path, map_location="cpu", weights_only=True, mmap=True)
    except pickle.UnpicklingError as error:
        cause = "holds objects other than tensors and plain values, and opening them could run code"
        raise ModelError(cause, path) from error
    except Exception as error:
        raise ModelError("is cut short or damaged", path) from error
    if not isinstance(checkpoint, dict) or not isinstance(checkpoint.get(CHECKPOINT_KEY), dict):
        cause = "is not a model file: it is not etiqueta's, or is of format 1 with weights only"
        raise ModelError(cause, path)
    return checkpoint


def checkpoint_state(path: Path) -> State:
    entry = read_checkpoint(path)[CHECKPOINT_KEY]
    if "format" not in entry:
        raise ModelError(
            "is a checkpoint of format 1, which holds no vocabulary: resume it with its corpus "
            "(`etiqueta train ... --checkpoint FILE`), which writes a model",
            path,
        )
    if entry["format"] > CHECKPOINT_FORMAT:
        raise ModelError("is a checkpoint of a later release: upgrade etiqueta", path)
    if entry["model"] is None:
        raise ModelError("was saved before anything was learned", path)
    return checked_state(entry["model"].numpy().tobytes(), path)
