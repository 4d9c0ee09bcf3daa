"""The JSON of spaCy (`[text, annotations]`, `Doc.to_json()`, version 2) and of its Prodigy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from etiqueta.errors import DataError
from etiqueta.formats.records.texts import plain_document, take_words, whole_numbers
from etiqueta.formats.records.values import are_all
from etiqueta.formats.source import Layout, Source, excerpt
from etiqueta.text.document import BLANK, ENTITIES, POS, UNLABELLED, WORD, Document

_TOOL = "spaCy"
_COLUMNS = {"pos": POS, "tag": "xpos", "lemma": "lemma", "morph": "feats"}
_PRODIGY_KEYS = ("spans", "_input_hash", "_task_hash", "_view_id")


def is_pair(item: Any) -> bool:
    """A text and its annotations, or a text and its spans."""
    if not isinstance(item, list | tuple) or len(item) != 2 or not isinstance(item[0], str):
        return False
    return isinstance(item[1], Mapping | list)


def unpack(record: Any, source: Source) -> list[Document] | None:
    if is_pair(record):
        documents = [_pair(record, source)]
    elif not isinstance(record, Mapping):
        return None
    elif ("classes" in record or len(record) == 1) and isinstance(record.get("annotations"), list):
        # Web annotators wrap the pairs or records, and leave null for a text that was skipped.
        pairs = record["annotations"]
        source.log.notes.add("texts left out because they were skipped", pairs.count(None))
        documents = [_pair(pair, source) for pair in pairs if pair is not None]
    elif _objects(record.get("paragraphs"), "sentences"):
        documents = [_paragraph(each, record, source) for each in record["paragraphs"]]
    elif "text" in record and "answer" not in record and _is_doc(record):
        documents = [_doc(record, source)]
    else:
        return None
    source.saw(_TOOL)
    return documents


def _objects(value: Any, *keys: str) -> bool:
    """Whether this is a list of objects that all have these keys."""
    is_list = isinstance(value, list) and are_all(value, Mapping)
    return is_list and all(item.keys() >= set(keys) for item in value)


def _pair(pair: Any, source: Source) -> Document:
    if isinstance(pair, Mapping):
        return plain_document(pair, source)
    if not is_pair(pair):
        raise DataError(f"expected a text and its annotations, found {excerpt(pair)}")
    text, notes = pair
    fields = notes if isinstance(notes, Mapping) else {ENTITIES: notes}
    return plain_document({**fields, "text": text}, source, text="text")


def _is_doc(record: Mapping[str, Any]) -> bool:
    tokens = record.get("tokens")
    return _objects(tokens, "id", "start", "end") and "text" not in tokens[0]  # type: ignore[index]


def _columns(tokens: list[Any]) -> dict[str, list[str]]:
    """The columns that some token fills. `tag` is the part of speech if there is no `pos`."""
    columns = {
        name: [str(token.get(key) or BLANK) for token in tokens]
        for key, name in _COLUMNS.items()
        if any(token.get(key) not in (None, "", "-") for token in tokens)
    }
    if POS not in columns and "xpos" in columns:
        columns[POS] = columns.pop("xpos")
    return columns


def _doc(record: Mapping[str, Any], source: Source) -> Document:
    rest = {key: value for key, value in record.items() if key not in ("tokens", "sents")}
    groups = rest.get("spans")
    if isinstance(groups, Mapping) and not rest.get("ents") and len(groups) == 1:
        rest["ents"] = next(iter(rest.pop("spans").values()))
    elif groups:
        source.log.notes.add("documents whose span groups were left out")
    document = plain_document(rest, source, text="text")
    forms = [document.text[slice(*whole_numbers(t["start"], t["end"]))] for t in record["tokens"]]
    kept = [(t, form) for t, form in zip(record["tokens"], forms, strict=True) if form.strip()]
    # Tokens with no labels are not worth having: the model's own tokenizer splits the text.
    if columns := _columns([token for token, _ in kept]):
        words = [
            {"form": form, "start": token["start"], "end": token["end"]}
            | {name: values[at] for name, values in columns.items()}
            for at, (token, form) in enumerate(kept)
        ]
        sentences = record.get("sents")
        take_words(document, words, sentences if _objects(sentences) else [{"start": 0, "end": 0}])  # type: ignore[arg-type]
    return document


def _paragraph(paragraph: Mapping[str, Any], record: Mapping[str, Any], source: Source) -> Document:
    given = paragraph["sentences"]
    is_listed = given == [] or _objects(given, "tokens")
    if not is_listed or not all(x["tokens"] == [] or _objects(x["tokens"], "orth") for x in given):
        raise DataError("expected sentences whose 'tokens' each have an 'orth'")
    sentences = [[t for t in each["tokens"] if str(t["orth"]).strip()] for each in given]
    tokens = [token for sentence in sentences for token in sentence]
    columns = {WORD: [str(token["orth"]) for token in tokens], **_columns(tokens)}
    if any("ner" in token for token in tokens):
        tags = [token.get("ner") for token in tokens]
        columns[ENTITIES] = [UNLABELLED if tag in (None, "-") else str(tag) for tag in tags]
    document = Document.from_columns(columns, [len(each) for each in sentences if each])
    plain_document({"text": document.text}, source, text="text")  # Checks the characters.
    document.source = Layout(words_only=not _place(document, paragraph.get("raw")))
    document.meta = {"id": record["id"]} if "id" in record else {}
    return document


def _place(document: Document, text: Any) -> bool:
    """Give a document its real text, if that is just its words and white space."""
    words = document.columns[WORD]
    if not isinstance(text, str) or "".join(text.split()) != "".join(words):
        return False
    document.text, document.starts, document.ends = text, [], []
    for word in words:
        document.starts.append(text.index(word, document.ends[-1] if document.ends else 0))
        document.ends.append(document.starts[-1] + len(word))
    return True


def unpack_prodigy(record: Any, source: Source) -> list[Document] | None:
    """What `db-out` writes: a text, its `spans`, and the annotator's `answer`."""
    answer = record.get("answer") if isinstance(record, Mapping) else None
    if not isinstance(answer, str) or answer not in ("accept", "reject", "ignore"):
        return None
    is_known = source.labelled or "Prodigy" in source.seen or source.options.format == "prodigy"
    if not is_known and record.keys().isdisjoint(_PRODIGY_KEYS):
        return None
    source.saw("Prodigy")
    if answer != "accept":
        source.log.notes.add(f"records left out because their answer is {answer!r}")
        return []
    if source.labelled and record.get("_view_id") == "ner":
        raise DataError(
            "the record accepts one suggested span, and says nothing of the text's other entities; "
            "complete such answers in Prodigy, with ner.silver-to-gold"
        )
    return [plain_document(record, source)]
