"""Unitex `.inf` files: for each kind of form, how to make its lemmas, and their codes.

The first line counts the others, each of which has readings parted by commas. `2ar.V:Kmp` takes two
characters off the form and adds `ar`; `.N:ms` keeps the form. Each word of a compound has an edit
of its own (`1-1.N:mp`), unless a `_` comes first, which makes one edit of the whole.
"""

from __future__ import annotations

import re
from pathlib import Path

from etiqueta.errors import DataError
from etiqueta.formats.encoding import read_text
from etiqueta.grammar.dictionaries.entries import Entry, unescape
from etiqueta.text.normalization import normalize

_READING = re.compile(r"((?:\\.|[^\\,.])*+)\.((?:\\.|[^\\,])++)")
_LINE = re.compile(f"{_READING.pattern}(?:,{_READING.pattern})*+")
_EDIT_OR_JOINT = re.compile(r"[ -]|(?:\\.|[^\\ -])+")
_WORD = re.compile("[^ -]*")
_EDIT = re.compile("([0-9]{0,9})(.*)")


def read_inf(path: Path) -> list[str]:
    count, *lines = read_text(path).rstrip("\n").split("\n")
    if not re.fullmatch("[0-9]{1,10}", count.strip()):
        raise DataError(f"expected the number of lines, got {count[:60]!r}", path, 1)
    if int(count) != len(lines):
        raise DataError(f"announces {int(count):,} lines but has {len(lines):,}", path, 1)
    for number, line in enumerate(lines, 2):
        if not _LINE.fullmatch(line):
            raise DataError(f"expected codes such as 1.N:mp, got {line[:60]!r}", path, number)
        if any(edit.startswith("__") for edit, _ in _READING.findall(line)):
            raise DataError("compression for Semitic languages is not supported", path, number)
    return lines


def readings(form: str, line: str) -> list[Entry]:
    plain = normalize(form)
    return [
        Entry.of(plain, normalize(_lemma(form, edits)) or plain, codes)
        for edits, codes in _READING.findall(line)
    ]


def _lemma(form: str, edits: str) -> str:
    if edits.startswith("_"):
        return _edited(form, edits[1:])
    lemma, done = "", 0
    for piece in _EDIT_OR_JOINT.findall(edits):
        if piece in (" ", "-"):
            lemma, done = lemma + piece, done + 1
        else:
            word = _WORD.findall(form, done)[0]
            lemma, done = lemma + _edited(word, piece), done + len(word)
    return lemma


def _edited(word: str, edit: str) -> str:
    cut, ending = _EDIT.findall(edit)[0]
    return word[: max(len(word) - int(cut or 0), 0)] + unescape(ending)
