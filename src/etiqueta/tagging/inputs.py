"""Documents from whatever holds the texts: strings, records, files or a dataset."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions, read_documents, record_document
from etiqueta.formats.records.hub import HUB_PREFIX, HubRows, choose_split, dataset_rows
from etiqueta.formats.records.values import is_missing
from etiqueta.formats.source import ErrorHandler
from etiqueta.text.document import Document

Text = str | Document | Mapping[str, Any] | os.PathLike[str]
Texts = Iterable[Text] | os.PathLike[str]


def as_documents(
    texts: Texts,
    text_field: str | None = None,
    split: str | None = None,
    on_error: ErrorHandler | None = None,
) -> Iterator[Document]:
    """Stream `texts`. Among them a string is always a text; a file is named by a `Path`."""
    name = texts if isinstance(texts, str) else None
    options = ReadOptions(text_field=text_field)
    for number, item in enumerate(_items(texts, split), start=1):
        if isinstance(item, str):
            yield Document(item)
        elif isinstance(item, Document):
            yield item
        elif isinstance(item, os.PathLike):
            yield from read_documents(item, options, on_error=on_error)
        elif is_missing(item) and texts is not None:
            yield Document("")
        elif not isinstance(item, Mapping):
            raise DataError(
                f"expected a text, got {type(item).__name__}; "
                "`pipe` takes a list of texts, and `tag` a list of words"
            )
        else:
            try:
                yield record_document(item, text_field)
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
        return HubRows(texts, split)
    if isinstance(texts, Mapping):
        if not texts or not all(hasattr(each, "features") for each in texts.values()):
            raise DataError("expected many texts or records, got one mapping; put it in a list")
        return dataset_rows(texts[choose_split(texts, split, None)])
    if split is not None:
        raise DataError("`split` is for a dataset that has splits")
    return dataset_rows(texts) if isinstance(texts, Iterable) else [texts]
