"""Choosing and ranking a tagger's labels and table rows, for `inspect` and the plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from etiqueta.errors import DataError, ModelError, suggestion
from etiqueta.models.table import Table
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.document import WORD, Document

_NEGLIGIBLE = 0.001
"""A word with under this share of the best word's probability is there only by smoothing."""


def first_table(tagger: Tagger, tables: Mapping[str, Table], *names: str) -> tuple[str, Table]:
    """The first of `names` that the tagger has."""
    for name in names:
        if name in tables:
            return name, tables[name]
    raise ModelError(
        f"this {tagger.model.family} model has no {' or '.join(names)}; "
        f"its tables are: {', '.join(tables)}"
    )


def labels_by_use(tables: Mapping[str, Table]) -> list[str]:
    """The labels, commonest first. A CRF keeps no counts, but its weights grow with use."""
    table = tables.get("contexts") or tables["features"]
    use = table.tensor[0] if "contexts" in tables else table.tensor.abs().sum(0)
    return [table.axes["label"][n] for n in use.argsort(descending=True, stable=True).tolist()]


def choose_labels(
    ranked: Sequence[str], labels: Sequence[str] | None, top: int | None
) -> list[str]:
    """`labels` if they are given, and otherwise the first `top` of `ranked`."""
    if labels is None:
        return list(ranked[: None if top is None else at_least_one("top", top)])
    chosen = list(dict.fromkeys([labels] if isinstance(labels, str) else labels))
    if not chosen:
        raise DataError("expected at least one label")
    for label in chosen:
        if label not in ranked:
            raise DataError(f"there is no label {label!r}; {suggestion(str(label), ranked)}")
    return chosen


def at_least_one(name: str, value: int) -> int:
    if value < 1:
        raise DataError(f"{name} must be at least 1, got {value}")
    return value


def strongest(table: Table, label: str, count: int) -> list[tuple[int, float]]:
    """The numbers and values of the rows of `table` [row, label] that most favour `label`."""
    column = table.tensor[:, table.axes["label"].index(label)]
    values, rows = column.topk(min(count, len(column)))
    pairs = zip(rows.tolist(), values.tolist(), strict=True)
    return [(row, value) for row, value in pairs if value > max(0, values[0] * _NEGLIGIBLE)]


def printable(text: str) -> str:
    """The text with its control characters escaped, so that none reaches a terminal or a font."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def split_words(tagger: Tagger, sentence: str) -> list[str]:
    document = Document(sentence)
    tagger.tokenizer.tokenize(document)
    return document.columns[WORD]
