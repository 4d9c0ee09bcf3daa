"""The model file that every Lightning checkpoint of ours carries, so that `load` can open it."""

from __future__ import annotations

import pickle
import zipfile
from pathlib import Path
from typing import Any

import torch

from etiqueta.atomic import check_input
from etiqueta.errors import ModelError
from etiqueta.features.source import State
from etiqueta.tagging.stage import StageGraph
from etiqueta.tagging.storage import checked_state, state_bytes

CHECKPOINT_KEY = "etiqueta"
CHECKPOINT_FORMAT = 3


def is_checkpoint(path: Path) -> bool:
    """`torch.save` writes a zip archive, whatever the file is called."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def tagger_entry(tagger: StageGraph | None) -> dict[str, Any]:
    if tagger is None:
        return {"format": CHECKPOINT_FORMAT, "model": None}
    content = bytearray(state_bytes(tagger.state()))
    return {"format": CHECKPOINT_FORMAT, "model": torch.frombuffer(content, dtype=torch.uint8)}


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
