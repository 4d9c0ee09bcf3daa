"""Parquet, with the records of `jsonl` as rows. pyarrow is imported only here, on first use."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from etiqueta.errors import DataError
from etiqueta.formats.encoding import STDIN
from etiqueta.formats.records import mapping
from etiqueta.formats.source import Source
from etiqueta.text.document import POS, SPAN_TASKS, Document

_READ_ROWS = 256
_GROUP_CHARACTERS = 500_000


def read_parquet(source: Source) -> Iterator[Document]:
    return mapping.read_records(source, enumerate(_rows(source), 1))


def _rows(source: Source) -> Iterator[dict[str, Any]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    if source.path == STDIN:
        raise source.error("Parquet cannot be read from a pipe; give the file's name")
    try:
        with Path(source.path).open("rb") as stream, pq.ParquetFile(stream) as file:
            classes = _class_names(file.schema_arrow.metadata or {})
            for batch in file.iter_batches(_READ_ROWS, use_threads=False):
                for row in batch.to_pylist():
                    for field, names in classes.items():
                        row[field] = [names.get(code, code) for code in row.get(field) or []]
                    yield row
    except (pa.ArrowException, OSError, ValueError) as error:
        raise source.error(f"cannot be read as Parquet: {_reason(error)}") from None


def _reason(error: Exception) -> str:
    return " ".join(str(error).split())[:200]


def _class_names(metadata: dict[bytes, bytes]) -> dict[str, dict[int, str]]:
    """The names behind the lists of numbered labels in a file that `datasets` saved."""
    try:
        features = json.loads(metadata[b"huggingface"])["info"]["features"]
        items = {
            field: kind.get("feature") for field, kind in features.items() if isinstance(kind, dict)
        }
        return {
            field: dict(enumerate(item["names"]))
            for field, item in items.items()
            if isinstance(item, dict) and item.get("_type") == "ClassLabel"
        }
    except (KeyError, TypeError, AttributeError, ValueError):
        return {}


def _groups(documents: Iterable[Document]) -> Iterator[list[dict[str, Any]]]:
    """Rows in groups of bounded size; at least one group, so that there is a schema."""
    rows: list[dict[str, Any]] = []
    size = 0
    for document in documents:
        if size >= _GROUP_CHARACTERS:
            yield rows
            rows, size = [], 0
        rows.append(mapping.document_record(document))
        size += len(document.text) + 100
    yield rows


def _schema(rows: list[dict[str, Any]]) -> Any:
    """The types of the first rows, made whole where those rows happen to be empty."""
    import pyarrow as pa

    offsets = [("start", pa.int64()), ("end", pa.int64())]
    text = ("text", pa.string())
    spans = pa.list_(
        pa.struct([*offsets, ("label", pa.string()), text, ("confidence", pa.float64())])
    )
    keys = dict.fromkeys([POS, *(key for row in rows for word in row["words"][:1] for key in word)])
    tags = [(key, pa.string()) for key in keys if key not in ("form", "start", "end")]
    known = {
        "text": pa.string(),
        "words": pa.list_(pa.struct([("form", pa.string()), *offsets, *tags])),
        "sentences": pa.list_(pa.struct([*offsets, text])),
        **dict.fromkeys(SPAN_TASKS, spans),
    }
    if tasks := dict.fromkeys(task for row in rows for task in row.get(mapping.OTHER_SPANS, ())):
        known[mapping.OTHER_SPANS] = pa.struct([(task, spans) for task in tasks])
    names = dict.fromkeys(name for row in rows for name in row if name not in known)
    carried = {name: pa.array([row.get(name) for row in rows]).type for name in names}
    return pa.schema(
        {name: pa.string() if kind == pa.null() else kind for name, kind in carried.items()} | known
    )


def write_parquet(documents: Iterable[Document], stream: IO[bytes]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    groups = _groups(documents)
    rows: list[dict[str, Any]] | None = next(groups)
    try:
        schema = _schema(rows or [])
        with pq.ParquetWriter(stream, schema) as file:
            while rows is not None:
                if extra := {name for row in rows for name in row} - set(schema.names):
                    raise pa.ArrowInvalid(f"the first rows lack the field {min(extra)!r}")
                file.write_table(pa.Table.from_pylist(rows, schema))
                rows = next(groups, None)
    except (pa.ArrowException, OverflowError, UnicodeError) as error:
        raise DataError(
            f"the records do not fit one Parquet table ({_reason(error)}); write jsonl"
        ) from None
