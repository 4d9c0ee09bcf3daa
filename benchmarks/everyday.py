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


def faults(document: etiqueta.Document, expect: dict[str, Any]) -> list[str]:
    """How the document differs from what a case expects; nothing if the case passes."""
    found = []
    forms = [_plain(word.form) for word in document.words]
    if "tokens" in expect and forms != list(map(_plain, expect["tokens"])):
        found.append(f"words {forms}")
    if "sentences" in expect and len(document.sentences) != expect["sentences"]:
        found.append(f"{len(document.sentences)} sentences")
    tags = dict(zip(forms[::-1], [word.pos for word in document.words][::-1], strict=True))
    for form, tag in expect.get("pos", {}).items():
        if tags.get(_plain(form)) != tag:
            found.append(f"{form} is {tags.get(_plain(form))}")
    entities = [(_plain(span.text), span.label) for span in document.entities]
    if any((_plain(text), label) not in entities for text, label in expect.get("entities", [])):
        found.append(f"entities {entities}")
    return found
