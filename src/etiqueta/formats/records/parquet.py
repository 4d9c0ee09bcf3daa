"""Parquet, with the records of `jsonl` as rows. pyarrow is imported on first use."""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from etiqueta.atomic import check_input
from etiqueta.formats.encoding import STDIN
from etiqueta.formats.records.hub import with_class_names
from etiqueta.formats.records.reader import read_records
from etiqueta.formats.source import Source
from etiqueta.text.document import Document

_READ_VALUES = 20_000


def read_parquet(source: Source) -> Iterator[Document]:
    batches = record_batches(source, _READ_VALUES)
    rows = (with_class_names(x.to_pylist(), _features(x.schema.metadata or {})) for x in batches)
    return read_records(source, enumerate(chain.from_iterable(rows), 1))


def record_batches(source: Source, values: int) -> Iterator[Any]:
    """Arrow's batches of rows, each with about so many `values` in its longest column."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    check_input(source.path)
    if source.path == STDIN:
        raise source.error("Parquet cannot be read from a pipe; give the file's name")
    try:
        with Path(source.path).open("rb") as stream, pq.ParquetFile(stream) as file:
            for number in range(file.num_row_groups):
                group = file.metadata.row_group(number)
                longest = max(group.column(at).num_values for at in range(group.num_columns))
                rows = max(1, values * group.num_rows // max(1, longest))
                yield from file.iter_batches(rows, [number], use_threads=False)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise source.error(f"cannot be read as Parquet: {arrow_reason(error)}") from None


def arrow_reason(error: Exception) -> str:
    return " ".join(str(error).split())[:200]


def _features(metadata: dict[bytes, bytes]) -> Any:
    """What `datasets` says of the columns of a file that it saved."""
    try:
        return json.loads(metadata[b"huggingface"])["info"]["features"]
    except (KeyError, TypeError, ValueError):
        return None
