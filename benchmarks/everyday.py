"""Checking a model against small everyday texts, each with what is expected of it."""

from __future__ import annotations

import json
import unicodedata
from pathlib import Path
from typing import Any

import etiqueta


def read_cases(path: Path) -> list[dict[str, Any]]:
    return [json.loads(line) for line in path.read_text("utf-8").split("\n") if line]


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def _is_expected(column: str, value: str, wanted: str) -> bool:
    """A word may have more features than those that a case names."""
    return set(wanted.split("|")) <= set(value.split("|")) if column == "feats" else value == wanted


def faults(document: etiqueta.Document, expect: dict[str, Any]) -> list[str]:
    """How the document differs from what a case expects; nothing if the case passes."""
    found = []
    forms = [_plain(word.form) for word in document.words]
    if "tokens" in expect and forms != list(map(_plain, expect["tokens"])):
        found.append(f"words {forms}")
    if "sentences" in expect and len(document.sentences) != expect["sentences"]:
        found.append(f"{len(document.sentences)} sentences")
    first = dict(zip(forms[::-1], document.words[::-1], strict=True))
    for column in ("pos", "lemma", "feats"):
        for form, wanted in expect.get(column, {}).items():
            value = getattr(first.get(_plain(form)), column, None)
            if not _is_expected(column, _plain(value or ""), _plain(wanted)):
                found.append(f"{form} has {column} {value}, not {wanted}")
    entities = [(_plain(span.text), span.label) for span in document.entities]
    if any((_plain(text), label) not in entities for text, label in expect.get("entities", [])):
        found.append(f"entities {entities}")
    return found
