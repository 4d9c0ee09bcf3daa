"""A model file from the Hugging Face hub: `hf:owner/name`, or `hf:owner/name@revision`."""

from __future__ import annotations

from pathlib import Path

from etiqueta.errors import ModelError
from etiqueta.formats.records.hub import HUB_PREFIX

_USUAL_NAME = "model.safetensors"


def hub_model(address: str) -> Path:
    """The repository's `model.safetensors`, or else its only such file, in the hub's cache."""
    from huggingface_hub import errors, hf_hub_download, snapshot_download

    name, _, revision = address.removeprefix(HUB_PREFIX).partition("@")
    try:
        try:
            return Path(hf_hub_download(name, _USUAL_NAME, revision=revision or None))
        except errors.EntryNotFoundError:
            folder = snapshot_download(
                name, revision=revision or None, allow_patterns="*.safetensors"
            )
    except (errors.RepositoryNotFoundError, errors.RevisionNotFoundError) as error:
        raise ModelError("the hub has no such model that you may read", address) from error
    except errors.LocalEntryNotFoundError as error:
        raise ModelError("is not in the cache, and the hub cannot be reached", address) from error
    except Exception as error:  # The hub, its HTTP library and the disk each raise their own.
        cause = f"cannot be downloaded: {' '.join(str(error).split()):.300}"
        raise ModelError(cause, address) from error
    if len(files := list(Path(folder).rglob("*.safetensors"))) != 1:
        raise ModelError(f"needs one .safetensors file, or one called {_USUAL_NAME}", address)
    return files[0]
