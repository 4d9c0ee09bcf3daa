"""Finding a pretrained transformer's files: in a folder, in Hugging Face's cache, or on its hub."""

from __future__ import annotations

import hashlib
import json
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import torch
from safetensors.torch import load_file

from etiqueta.atomic import replacing
from etiqueta.encoders.cache import cache_folder
from etiqueta.errors import DataError, ModelError

_CONFIG = "config.json"
# In the order in which `transformers` prefers them. It reads a `.bin` as tensors alone.
_WEIGHTS = (
    "model.safetensors",
    "model.safetensors.index.json",
    "pytorch_model.bin",
    "pytorch_model.bin.index.json",
)
_VOCABULARIES = ("tokenizer.json", "vocab.txt", "vocab.json", "*.model")


def require_transformers() -> None:
    if find_spec("transformers") is None:
        raise ModelError(
            "a pretrained encoder needs the package `transformers`, which is an optional extra: "
            "run `pip install '.[transformers]'` in etiqueta's folder, "
            "or `pip install transformers`"
        )


def is_folder_name(name: str) -> bool:
    """Rather than a name on the hub, which is `model` or `owner/model`."""
    path = Path(name)
    return path.exists() or path.is_absolute() or name[:1] in ".~" or len(path.parts) > 2


def find_folder(name: str, revision: str | None, size: int | None = None) -> Path:
    """Where the transformer is, after downloading it if need be. `size` is its bytes, if known."""
    require_transformers()
    if not is_folder_name(name):
        return _cached(name, revision) or _download(name, revision, size)
    folder = Path(name).expanduser()
    if not folder.is_dir():
        raise ModelError("the encoder's folder is not there", name)
    if not _is_whole(folder):
        raise ModelError(
            f"an encoder's folder needs {_CONFIG}, weights and a tokenizer, "
            "as `save_pretrained` writes them",
            name,
        )
    return folder.resolve()


def weight_files(folder: Path) -> list[Path]:
    first = next((folder / name for name in _WEIGHTS if (folder / name).is_file()), None)
    if first is None or first.suffix != ".json":
        return [first] if first else []
    try:
        parts = set(json.loads(first.read_bytes())["weight_map"].values())
    except (ValueError, KeyError) as error:
        raise ModelError("is not a list of an encoder's weights", first) from error
    return [folder / part for part in sorted(parts)]


def weights_digest(folder: Path) -> str:
    """A hash of the weights' values, which is the same whichever kind of file holds them."""
    digests = " ".join(_cached_digest(path, _tensor_digests) for path in weight_files(folder))
    return hashlib.sha256(" ".join(sorted(set(digests.split()))).encode()).hexdigest()


def files_digest(folder: Path) -> str:
    """A hash of the weights' files, by which model files of format 2 know their encoder."""
    return " ".join(_cached_digest(path, _file_digest) for path in weight_files(folder))


def _tensor_digests(path: Path) -> str:
    is_pickle = path.suffix == ".bin"
    tensors = torch.load(path, "cpu", weights_only=True) if is_pickle else load_file(path)
    values = (each.detach().float() for each in tensors.values() if each.is_floating_point())
    return " ".join(hashlib.sha256(each.contiguous().numpy().data).hexdigest() for each in values)


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _cached_digest(path: Path, compute: Callable[[Path], str]) -> str:
    """A gigabyte takes seconds to hash, so the result is kept until the file changes."""
    status = path.stat()
    stamp = compute.__name__, path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns
    note = cache_folder() / "digests" / hashlib.sha256(ascii(stamp).encode()).hexdigest()[:32]
    with suppress(OSError, ValueError):
        digest, _, check = note.read_text("ascii").rpartition(" ")
        if check == hashlib.sha256(digest.encode()).hexdigest():
            return digest
    digest = compute(path)
    if status.st_size > 2**26:
        with suppress(OSError, DataError), replacing(note) as scratch:
            scratch.write_text(f"{digest} {hashlib.sha256(digest.encode()).hexdigest()}")
    return digest


def _is_whole(folder: Path) -> bool:
    weights = weight_files(folder)
    has_vocabulary = any(any(folder.glob(pattern)) for pattern in _VOCABULARIES)
    return has_vocabulary and bool(weights) and all(map(Path.is_file, [folder / _CONFIG, *weights]))


def _cached(name: str, revision: str | None) -> Path | None:
    """Asks nothing of the network."""
    from huggingface_hub import try_to_load_from_cache

    with suppress(ValueError):
        config = try_to_load_from_cache(name, _CONFIG, revision=revision)
        if isinstance(config, str) and _is_whole(Path(config).parent):
            return Path(config).parent
    return None


def _download(name: str, revision: str | None, size: int | None) -> Path:
    from huggingface_hub import constants, errors, hf_hub_download
    from transformers import AutoTokenizer

    amount = f" ({size / 1e9:.1f} GB)" if size else ""
    try:
        folder = Path(hf_hub_download(name, _CONFIG, revision=revision)).parent
        if _is_whole(folder):  # It was fetched before, under another name for this revision.
            return folder
        print(
            f"Downloading the encoder {name}{amount} from Hugging Face to "
            f"{constants.HF_HUB_CACHE}. This happens once.",
            file=sys.stderr,
        )
        commit = folder.name
        AutoTokenizer.from_pretrained(name, revision=commit, trust_remote_code=False)
        for candidate in _WEIGHTS:
            with suppress(errors.RemoteEntryNotFoundError):
                hf_hub_download(name, candidate, revision=commit)
                break
        for part in weight_files(folder):
            hf_hub_download(name, part.name, revision=commit)
    except Exception as error:  # The hub, its HTTP library and the disk each raise their own.
        raise ModelError(f"the encoder {name} cannot be downloaded: {_why(error)}") from error
    if not _is_whole(folder):
        raise ModelError(f"the encoder {name} has no weights for PyTorch, or no tokenizer")
    return folder


def _why(error: Exception) -> str:
    from huggingface_hub import errors

    if isinstance(error, errors.RevisionNotFoundError):
        return "the hub does not have that revision of it"
    if isinstance(error, errors.RepositoryNotFoundError | errors.HFValidationError):
        return "there is no such folder, and the hub has no such model that you may read"
    if isinstance(error, errors.LocalEntryNotFoundError | errors.OfflineModeIsEnabled):
        return (
            "the Hugging Face hub cannot be reached. Connect to the network for this one run, "
            "or copy the hub's cache from a machine that has it"
        )
    return one_line(error)


def one_line(error: Exception) -> str:
    return f"{' '.join(str(error).split()):.300}"
