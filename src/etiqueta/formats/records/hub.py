"""The `datasets` library: its objects, the folders that it saves, and `hf:` addresses."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from etiqueta.atomic import FilePath, check_input
from etiqueta.errors import DataError, suggestion
from etiqueta.formats.records.reader import read_records
from etiqueta.formats.records.values import as_list, is_missing
from etiqueta.formats.source import Source
from etiqueta.text.document import Document

HUB_PREFIX = "hf:"

_SPLITS = {"dev": ("validation", "dev", "valid", "val")}
_Names = list[str] | dict[str, "_Names"]
"""A class label's names, or those of each field of an object."""


def is_saved_dataset(path: FilePath) -> bool:
    """Whether `save_to_disk` wrote this folder."""
    marks = [("dataset_dict.json",), ("state.json", "dataset_info.json")]
    try:
        return path != "" and any(all(Path(path, n).is_file() for n in names) for names in marks)
    except OSError:
        return False


def is_address(path: FilePath) -> bool:
    return os.fspath(path).startswith(HUB_PREFIX) and not os.path.lexists(path)


def dataset_rows(dataset: Any) -> Iterable[Any]:
    """A DataFrame's or a Dataset's rows, with names for class labels. Others pass as given."""
    if hasattr(dataset, "itertuples"):  # Iterating over a DataFrame would give its columns' names.
        names, rows = list(map(str, dataset.columns)), dataset.itertuples(index=False, name=None)
        filled = ([None if is_missing(value) else value for value in row] for row in rows)
        return (dict(zip(names, row, strict=True)) for row in filled)
    features: Any = getattr(dataset, "features", None)
    if not hasattr(features, "to_dict") or not hasattr(dataset, "with_format"):
        return dataset
    if getattr(dataset, "format", {}).get("type") != "custom":
        dataset = dataset.with_format(None)
    return with_class_names(dataset, features.to_dict())


def choose_split(
    splits: Mapping[str, Any], split: str | None, name: str | None, usual: str | None = None
) -> str:
    """The split that was asked for, or the only one, or else the `usual`: train, dev or test."""
    known = list(map(str, splits))
    if split is None and len(known) > 1:
        split = next((each for each in _SPLITS.get(usual or "", [usual]) if each in known), None)
    if split is None and len(known) > 1:
        other = "" if name is None else "; or end the address with it, as in hf:NAME::SPLIT"
        raise DataError(f"choose a split (--split): {', '.join(known)}{other}", name)
    if split is not None and split not in known:
        raise DataError(f"there is no split {split!r}; {suggestion(split, known)}", name)
    return split or known[0]


def _parts(address: str) -> tuple[str, str, str]:
    """The name, the subset and the split. A saved folder's own path may hold colons."""
    rest = address.removeprefix(HUB_PREFIX)
    name, subset, split, *_ = [*([rest] if is_saved_dataset(rest) else rest.split(":")), "", ""]
    return name, subset, split


def local_folder(address: FilePath) -> Path | None:
    """The folder that an address names, if it names one."""
    name = _parts(os.fspath(address))[0]
    return Path(name) if name and os.path.isdir(name) else None  # noqa: PTH112


class HubRows:
    """The rows of `hf:NAME[:SUBSET[:SPLIT]]`, streamed. NAME may be a dataset's folder."""

    def __init__(self, address: str, split: str | None = None, usual: str | None = None) -> None:
        import datasets

        self.address = address
        name, subset, own_split = _parts(address)
        if folder := local_folder(address):
            for file in folder.rglob("*"):
                check_input(file)
        try:
            if is_saved_dataset(name):
                loaded = datasets.load_from_disk(name)
            else:
                loaded = datasets.load_dataset(name, subset or None, streaming=True)
        except Exception as error:  # The hub, the network and each file format raise their own.
            raise self._error(error) from error
        splits = loaded if isinstance(loaded, Mapping) else {str(loaded.split or "train"): loaded}
        self.split = choose_split(splits, split or own_split or None, address, usual)
        self.has_others = len(splits) > 1
        self.rows = splits[self.split]

    def __iter__(self) -> Iterator[Any]:
        try:
            yield from dataset_rows(self.rows)
        except Exception as error:
            raise self._error(error) from error

    def _error(self, error: Exception) -> DataError:
        return DataError(f"cannot be read: {' '.join(str(error).split()):.300}", self.address)


def read_dataset(source: Source) -> Iterator[Document]:
    rows = HubRows(source.name, usual=source.split)
    if rows.has_others:
        source.log.tools.add(f"split {rows.split}")
    yield from read_records(source, enumerate(rows, 1))


def with_class_names(rows: Iterable[Any], features: Any) -> Iterator[Any]:
    """`features` are as `datasets` saves them in JSON. A negative number becomes None."""
    names = _names(features)
    return (_named(row, names) for row in rows) if names else iter(rows)


def _names(feature: Any) -> _Names | None:
    if isinstance(feature, list) and feature:
        return _names(feature[0])
    if not isinstance(feature, Mapping):
        return None
    if feature.get("_type") == "ClassLabel":
        names = feature.get("names")
        return names if isinstance(names, list) else None
    if isinstance(feature.get("_type"), str) or feature.keys() == {"feature"}:
        return _names(feature.get("feature"))
    return {key: inner for key, value in feature.items() if (inner := _names(value))}


def _named(value: Any, names: _Names) -> Any:
    if type(value) is int and isinstance(names, list):
        return None if value < 0 else names[value] if value < len(names) else value
    if isinstance(value, Mapping) and isinstance(names, dict):
        return {k: _named(item, names[k]) if k in names else item for k, item in value.items()}
    items = as_list(value)
    return value if items is None else [_named(item, names) for item in items]
