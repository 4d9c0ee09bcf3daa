"""Documents from whatever holds the texts: strings, records, files or a dataset."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from etiqueta.errors import DataError, suggestion
from etiqueta.formats import ReadOptions, read_documents, record_document
from etiqueta.formats.records.lists import class_names
from etiqueta.formats.source import ErrorHandler
from etiqueta.text.document import Document

Text = str | Document | Mapping[str, Any] | os.PathLike[str]
Texts = Iterable[Text] | os.PathLike[str]

HUB_PREFIX = "hf:"


def as_documents(
    texts: Texts,
    text_field: str | None = None,
    split: str | None = None,
    on_error: ErrorHandler | None = None,
) -> Iterator[Document]:
    """Stream `texts`. Among them a string is always a text; a file is named by a `Path`."""
    name = texts if isinstance(texts, str) else None
    items = _items(texts, split)
    classes, options = class_names(items), ReadOptions(text_field=text_field)
    for number, item in enumerate(items, start=1):
        if isinstance(item, str):
            yield Document(item)
        elif isinstance(item, Document):
            yield item
        elif isinstance(item, os.PathLike):
            yield from read_documents(item, options, on_error=on_error)
        elif not isinstance(item, Mapping):
            raise DataError(
                f"expected a text, got {type(item).__name__}; `tag` takes a list of words"
            )
        else:
            try:
                yield record_document(_named(item, classes), text_field)
            except DataError as error:
                located = DataError(f"record {number}: {error.cause}", name)
                if on_error is None:
                    raise located from None
                on_error(located)


def _items(texts: Any, split: str | None) -> Iterable[Any]:
    if isinstance(texts, str):
        if not texts.startswith(HUB_PREFIX):
            raise DataError(
                "pipe takes many texts; call the tagger itself on one, and give a file as a Path"
            )
        return _HubRows(texts, split)
    if isinstance(texts, Mapping):
        return _choose_split(texts, split, None)
    if split is not None:
        raise DataError("`split` is for a dataset that has splits")
    if hasattr(texts, "itertuples"):  # A DataFrame iterates over the names of its columns.
        rows = texts.itertuples(index=False, name=None)
        return (dict(zip(map(str, texts.columns), row, strict=True)) for row in rows)
    return texts if isinstance(texts, Iterable) else [texts]


def _choose_split(splits: Mapping[str, Any], split: str | None, name: str | None) -> Any:
    if not splits or not all(hasattr(each, "features") for each in splits.values()):
        raise DataError("expected many texts or records, got one mapping; put it in a list")
    known = list(map(str, splits))
    if split is None and len(known) > 1:
        raise DataError(f"choose a split (--split): {', '.join(known)}", name)
    if split is not None and split not in known:
        raise DataError(f"there is no split {split!r}; {suggestion(split, known)}", name)
    return splits[split or known[0]]


class _HubRows:
    """The rows of `hf:NAME` or `hf:NAME:SUBSET`, streamed. NAME may be a dataset's folder."""

    def __init__(self, address: str, split: str | None) -> None:
        import datasets

        self.address = address
        name, _, subset = address.removeprefix(HUB_PREFIX).partition(":")
        saved = any(Path(name, each).is_file() for each in ("state.json", "dataset_dict.json"))
        try:
            if saved:
                loaded = datasets.load_from_disk(name)
            else:
                loaded = datasets.load_dataset(name, subset or None, streaming=True)
        except Exception as error:  # The hub, the network and each file format raise their own.
            raise self._error(error) from error
        splits = loaded if isinstance(loaded, Mapping) else {str(loaded.split or "train"): loaded}
        self.rows = _choose_split(splits, split, address)
        self.features = self.rows.features

    def __iter__(self) -> Iterator[Any]:
        try:
            yield from self.rows
        except Exception as error:
            raise self._error(error) from error

    def _error(self, error: Exception) -> DataError:
        return DataError(f"cannot be read: {' '.join(str(error).split()):.300}", self.address)


def _named(record: Mapping[str, Any], classes: Mapping[str, list[str]]) -> Mapping[str, Any]:
    """The record with names in the place of its words' numbered labels."""
    named = {
        key: [names[code] if code is not None and code >= 0 else "_" for code in record[key]]
        for key, names in classes.items()
        if isinstance(record.get(key), list)
    }
    return {**record, **named} if named else record
