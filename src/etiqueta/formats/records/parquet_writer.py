"""Writing Parquet, whose one schema must fit every record."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from etiqueta.atomic import FilePath
from etiqueta.errors import DataError
from etiqueta.formats.output.streams import grouped, opened_output
from etiqueta.formats.records import mapping
from etiqueta.formats.records.parquet import arrow_reason
from etiqueta.text.document import POS, SPAN_TASKS, Document


def write_parquet(documents: Iterable[Document], path: FilePath | None) -> None:
    """Groups of rows wait in a temporary file until the last has had its say in the schema."""
    try:
        with opened_output(path) as stream, tempfile.TemporaryFile() as spool:
            schema, sizes = pa.schema([]), []
            for table in map(_table, grouped(documents)):
                schema = pa.unify_schemas([schema, table.schema], promote_options="permissive")
                sink, options = pa.BufferOutputStream(), pa.ipc.IpcWriteOptions(compression="lz4")
                with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
                    writer.write_table(table)
                sizes.append(spool.write(sink.getvalue()))
            schema = _final(schema)
            spool.seek(0)
            with pq.ParquetWriter(stream, schema) as file:
                for size in sizes:
                    table = pa.ipc.open_stream(spool.read(size)).read_all()
                    if table.schema != schema:
                        table = pa.Table.from_pylist(table.to_pylist(), schema)
                    file.write_table(table)
    except (pa.ArrowException, OverflowError, UnicodeError) as error:
        cause = f"the records do not fit one Parquet table ({arrow_reason(error)}); write jsonl"
        raise DataError(cause) from None


def _table(documents: list[Document]) -> Any:
    """With the types of these rows, made whole where the rows happen to be empty."""
    rows = list(map(mapping.document_record, documents))
    offsets = [("start", pa.int64()), ("end", pa.int64())]
    text = ("text", pa.string())
    span = pa.struct([*offsets, ("label", pa.string()), text, ("confidence", pa.float64())])
    spans = pa.list_(span)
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
    names = dict.fromkeys([*(name for row in rows for name in row), *known])
    columns = {name: [row.get(name) for row in rows] for name in names}
    arrays = [pa.array(v, known[n]) if n in known else _carried(n, v) for n, v in columns.items()]
    return pa.table(arrays, list(columns))


def _carried(name: str, values: list[Any]) -> Any:
    """One of the input's own fields. Arrow would turn `true` beside 4.5 into 1.0 without a word."""
    try:
        array = pa.array(list(map(_storable, values)))
    except (pa.ArrowException, OverflowError) as error:
        raise pa.ArrowInvalid(f"in the field {name!r}: {error}") from None
    kinds = set(map(type, values)) - {type(None)}
    if len(kinds) > 1 and not kinds.isdisjoint({bool, bytes}):
        raise pa.ArrowInvalid(f"the field {name!r} holds values of different kinds")
    return array


def _storable(value: Any) -> Any:
    """Parquet has no empty object, and no list of numbers and a string, as a tool's span is."""
    if isinstance(value, dict):
        return {key: _storable(item) for key, item in value.items()} or None
    if not isinstance(value, list | tuple):
        return value
    if len(value) == 3 and list(map(type, value)) == [int, int, str]:
        return dict(zip(("start", "end", "label"), value, strict=True))
    return list(map(_storable, value))


def _final(schema: Any) -> Any:
    """The input's fields first, and as text if they were always null."""
    ours = ("text", *mapping.ANNOTATIONS, mapping.OTHER_SPANS)
    fields = sorted(schema, key=lambda field: ours.index(field.name) if field.name in ours else -1)
    return pa.schema(f.with_type(pa.string()) if f.type == pa.null() else f for f in fields)
