"""Label Studio's tasks: the JSON and JSON-MIN exports, and predictions for it to import."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

from etiqueta.errors import DataError
from etiqueta.formats.output.base_writer import Writer, chosen_spans
from etiqueta.formats.records import texts
from etiqueta.formats.records.json_writers import to_json
from etiqueta.formats.records.mapping import carried_fields, no_text, text_field
from etiqueta.formats.records.texts import found_spans, plain_document, raw_spans
from etiqueta.formats.records.values import as_list
from etiqueta.formats.source import Layout, Source, excerpt
from etiqueta.text.document import ENTITIES, Document

_TOOL = "Label Studio"
_EXPORT = "an export of Label Studio"
_ANNOTATIONS = ("annotations", "completions")
"""The second is the name before release 1.0."""
_SEVERAL = "tasks with several annotations, read by the ground truth or latest"
_CONTROLS = {"from_name": "label", "to_name": "text"}
_ROW_KEYS = ("annotation_id", "id")
_BOOKKEEPING = ("annotator", "created_at", "updated_at", "lead_time")


def _is_task(record: Any) -> bool:
    return isinstance(record, Mapping) and isinstance(record.get("data"), Mapping)


def survey(records: Iterable[Any], source: Source) -> None:
    """Where people have annotated some tasks, the predictions of the others are not labels."""
    if any(_is_task(each) and not each.keys().isdisjoint(_ANNOTATIONS) for each in records):
        source.seen.add(_EXPORT)


def latest_rows(records: Iterable[tuple[int, Any]], source: Source) -> Iterator[tuple[int, Any]]:
    """JSON-MIN and CSV have a row for each annotation of a task, of which the latest is kept."""

    def task(numbered: tuple[int, Any]) -> object:
        row = numbered[1]
        if not isinstance(row, Mapping) or any(row.get(key) in (None, "") for key in _ROW_KEYS):
            return None
        text = text_field(row, source.options.text_field) or "id"
        return None if texts.is_own(row) else (str(row["id"]), str(row.get(text)))

    for key, run in groupby(records, task):
        if key is None:
            yield from run
        else:
            source.log.notes.add(_SEVERAL, len(rows := list(run)) > 1)
            yield max(reversed(rows), key=lambda row: _rank(row[1]))


def _rank(annotation: Mapping[str, Any]) -> tuple[bool, str]:
    time = annotation.get("updated_at") or annotation.get("created_at") or ""
    return annotation.get("ground_truth") in (True, "True", "true"), str(time)


def unpack(record: Any, source: Source) -> list[Document] | None:
    if not isinstance(record, Mapping):
        return None
    is_task = _is_task(record) and text_field(record, source.options.text_field) is None
    if is_task or ("result" in record and _is_task(record.get("task"))):  # As in cloud storage.
        source.saw(_TOOL)
        return _task(record if is_task else {**record["task"], "annotations": [record]}, source)
    regions: list[Any] = next((value for value in record.values() if texts.has_regions(value)), [])
    if not regions and "annotation_id" not in record:
        return None
    source.saw(_TOOL)
    document = plain_document(record, source, text=_text_key(record, regions, source))
    is_unannotated = not (regions or document.spans) and record["annotation_id"] in (None, "")
    return _unannotated(document, source) if is_unannotated else [document]


def _text_key(fields: Mapping[str, Any], regions: list[Any], source: Source) -> str:
    """A project names its fields freely. The text is the one that holds what its spans quote."""
    wanted = source.options.text_field
    name = text_field(fields, wanted)
    sample = [each for each in regions[: texts.SAMPLED_SPANS] if type(each) is dict]
    quotes = [str(each.get("text", "")).split("\\n")[0] for each in sample]
    if name is not None and (wanted or all(quote in str(fields[name]) for quote in quotes)):
        return name
    keys = [
        key
        for key, value in fields.items()
        if isinstance(value, str) and key not in _BOOKKEEPING and value
        if all(quote in value for quote in quotes)
    ]
    if len(keys) > 1:
        keys = [key for key in keys if " " in fields[key]]
    if name is not None and len(keys) == 1:  # Its tasks with no spans could not tell.
        raise DataError(f"the spans are in {keys[0]!r}, not {name!r}; name it with --text-field")
    if name is not None:
        return name
    if wanted is not None or len(keys) != 1:
        raise no_text(fields, wanted)
    return keys[0]


def _objects(value: Any, name: str) -> list[Mapping[str, Any]]:
    if value is None:
        return []
    items = as_list(value)
    if items is None or not all(isinstance(item, Mapping) for item in items):
        raise DataError(f"{name!r} must be a list of objects, unlike {excerpt(value)}")
    return items


def _chosen(task: Mapping[str, Any], source: Source) -> Mapping[str, Any] | None:
    """The ground truth, or else the latest annotation; in a file to import, the prediction."""
    notes = source.log.notes
    survey([task], source)
    if _EXPORT not in source.seen:
        predictions = _objects(task.get("predictions"), "predictions")
        notes.add("tasks read from their predictions, with no annotation", bool(predictions))
        return predictions[-1] if predictions else None
    given = [each for name in _ANNOTATIONS for each in _objects(task.get(name), name)]
    done = [each for each in given if not (each.get("was_cancelled") or each.get("skipped"))]
    notes.add(_SEVERAL, len(done) > 1)
    return max(reversed(done), key=_rank, default=None)


def _regions(annotation: Mapping[str, Any], source: Source) -> list[Any]:
    regions = []
    for result in _objects(annotation.get("result"), "result"):
        kind, value = result.get("type", "labels"), result.get("value")
        if kind in ("hypertextlabels", "paragraphlabels"):
            raise DataError(f"spans of type {kind!r} are not offsets into plain text")
        if kind == "labels" and isinstance(value, Mapping):
            regions.append({"score": result.get("score"), **value})
        else:
            source.log.notes.add(f"results of type {excerpt(kind)} left out")
    return regions


def _task(task: Mapping[str, Any], source: Source) -> list[Document]:
    annotation = _chosen(task, source)
    regions = [] if annotation is None else _regions(annotation, source)
    data = dict(task["data"])
    key = _text_key(data, regions, source)
    if isinstance(data[key], str) and data[key].startswith(("/data/upload/", "/data/local-files/")):
        raise DataError(f"the task has the address of its text, {excerpt(data[key])}, and no text")
    document = plain_document({key: data.pop(key)}, source, text=key)
    document.meta = {"id": task["id"], **data} if "id" in task else data
    if annotation is None:
        is_raw = _EXPORT not in source.seen and not source.labelled
        return [document] if is_raw else _unannotated(document, source)
    document.spans[ENTITIES] = found_spans(document.text, raw_spans(regions, source), source)
    return [document]


def _unannotated(document: Document, source: Source) -> list[Document]:
    if source.labelled:
        source.log.notes.add("tasks left out because they were skipped or not yet annotated")
        return []
    document.source = Layout(awaits_labels=True)
    return [document]


class LabelStudioWriter(Writer):
    """Tasks with a prediction each, for the names in the template *Named Entity Recognition*."""

    header = "["
    footer = "\n]\n"

    def render(self, document: Document, index: int) -> str:
        spans = chosen_spans(document, self.label)
        results: list[dict[str, Any]] = []
        for number, span in enumerate(spans, 1):
            value = {"start": span.start, "end": span.end, "text": span.text}
            region = {"type": "labels", "value": {**value, "labels": [span.label or "EM"]}}
            score = {} if span.confidence is None else {"score": span.confidence}
            results.append({"id": f"{index + 1}-{number}", **_CONTROLS, **region, **score})
        prediction: dict[str, Any] = {"model_version": "etiqueta", "result": results}
        if chances := [span.confidence for span in spans if span.confidence is not None]:
            prediction["score"] = min(chances)
        data = {"text": document.text, **carried_fields(document, ["text", "label"])}
        return (",\n" if index else "\n") + to_json({"data": data, "predictions": [prediction]})
