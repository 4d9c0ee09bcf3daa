"""DELA dictionaries: lines of `form,lemma.CODE+Code:inflection`, parsed as they are looked up."""

from __future__ import annotations

import os
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from etiqueta.atomic import FilePath
from etiqueta.errors import DataError
from etiqueta.formats.encoding import display_name, read_text
from etiqueta.grammar.dictionaries.compiled import CompiledDictionary
from etiqueta.grammar.dictionaries.entries import MAX_FORM, Entry, unescape
from etiqueta.grammar.units import case_allows, is_word
from etiqueta.text.normalization import normalize

_ENTRY = re.compile(r"((?:\\.|[^\\,])++),((?:\\.|[^\\.])*+)\.((?:\\.|[^\\/:+ ])(?:\\.|[^\\/])*+)")
# Nearly every line is one plain word with no escape or comment, and needs no closer look.
_UNUSUAL = re.compile(
    rf"^(?![a-zA-ZÀ-ÖØ-öø-ÿ]{{1,{MAX_FORM}}}+,[^\\.\s]*+\.\w[^\\/\s]*+$).+", re.MULTILINE
)


def _fields(line: str) -> tuple[str, str, str]:
    """The form, lemma and codes of a line that is known to be well formed."""
    if "\\" in line and (match := _ENTRY.match(line)):
        form, lemma, codes = unescape(match[1]), unescape(match[2]), match[3]
    else:
        form, _, rest = line.partition(",")
        lemma, _, codes = rest.partition(".")
    return form, lemma or form, codes


def _read(path: FilePath) -> tuple[list[str], list[str]]:
    """A file's lines for simple words, and those for compounds."""
    text = normalize(read_text(path))
    compounds: list[str] = []

    def tidy(found: re.Match[str]) -> str:
        line = found[0].strip()
        if not line or line.startswith("/"):
            return ""
        match = _ENTRY.match(line)
        if match is None or len(match[1]) > MAX_FORM or not unescape(match[1]).strip():
            cause = f"expected form,lemma.CODE:inflection, got {line[:60]!r}"
            raise DataError(cause, display_name(path), text.count("\n", 0, found.start()) + 1)
        rest = f",{match[2].strip()}.{match[3].strip()}"
        if is_word(form := unescape(match[1]).strip()):
            return form + rest
        # In a compound, = stands for a space or a hyphen.
        spellings = (re.sub(r"(?<=\w)=(?=\w)", joint, match[1]) for joint in " -")
        compounds.extend(spelling + rest for spelling in dict.fromkeys(spellings))
        return ""

    simple = list(filter(None, _UNUSUAL.sub(tidy, text).split("\n")))
    if not simple and not compounds:
        raise DataError("the dictionary has no entries", display_name(path))
    return simple, compounds


def _by_kind(paths: Iterable[FilePath]) -> tuple[list[FilePath], list[Path]]:
    """The text files, and the `.bin` of each compiled dictionary, which its `.inf` also names."""
    texts, binaries = [], {}
    for given in paths:
        path = Path(given)
        if path.suffix.lower() == ".inf":
            path = path.with_suffix(".BIN" if path.suffix.isupper() else ".bin")
        if path.suffix.lower() in (".bin", ".bin2"):
            binaries[path] = path.stem[-1] if path.stem.endswith(("-", "+")) else ""
        else:
            texts.append(given)
    if len({*binaries.values(), *("" for _ in texts)}) > 1:
        path = next(path for path, priority in binaries.items() if priority)
        raise DataError(
            f"the {binaries[path]} that ends its name gives it a priority in Unitex, which is not "
            "supported; rename it to have the readings of all the dictionaries",
            path,
        )
    return texts, list(binaries)


@dataclass(eq=False, repr=False)
class Dictionary:
    """The entries of one or more DELA files.

    Simple words are either sorted `lines`, which are quick to load from a file, or `stems` that
    share `paradigms` (lines with the stem cut off), which are small enough for a model to keep.
    Dictionaries that Unitex `compiled` stay as they are.
    """

    lines: Sequence[str] = ()
    compound_lines: Sequence[str] = ()
    stems: dict[str, int] = field(default_factory=dict)
    paradigms: Sequence[str] = ()
    compiled: Sequence[CompiledDictionary] = ()
    _endings: dict[int, dict[str, list[tuple[str, str]]]] = field(default_factory=dict)

    @classmethod
    def load(cls, paths: FilePath | Iterable[FilePath]) -> Dictionary:
        """From `.dic` files, plain or gzipped, and `.bin` files, each with its `.inf` beside it."""
        lines: list[str] = []
        compounds: list[str] = []
        texts, binaries = _by_kind([paths] if isinstance(paths, str | os.PathLike) else paths)
        for path in texts:
            simple, compound = _read(path)
            lines += simple
            compounds += compound
        lines.sort(key=str.lower)
        return cls(lines, compounds, compiled=list(map(CompiledDictionary.load, binaries)))

    @cached_property
    def compounds(self) -> list[Entry]:
        """The text files' entries whose form is more than one run of letters."""
        return [Entry.of(*_fields(line)) for line in self.compound_lines]

    def phrases(self) -> list[Entry]:
        """All the entries with a space in their form."""
        listed = [entry for entry in self.compounds if " " in entry.form]
        return listed + [entry for each in self.compiled for entry in each.phrases()]

    @cached_property
    def _compound_index(self) -> dict[str, list[Entry]]:
        index = defaultdict(list)
        for entry in self.compounds:
            index[entry.form.lower()].append(entry)
        return index

    def simple_words(self) -> Iterator[Entry]:
        """The entries of `.dic` files whose form is one run of letters."""
        if self.compiled:
            raise DataError("a compiled dictionary's words cannot be listed; give a .dic file")
        return (Entry.of(*_fields(line)) for line in self.lines)

    def entries(self, word: str) -> list[Entry]:
        """The readings of a word as found in a text: `Rio` has those of `rio` and of `Rio`."""
        lower = word.lower()
        if not is_word(word):
            found = self._compound_index.get(lower, [])
        else:
            found = self._in_lines(lower) + self._in_paradigms(lower)
        found = [entry for entry in found if case_allows(entry.form, word)]
        return found + [entry for each in self.compiled for entry in each.entries(word)]

    def _in_lines(self, lower: str) -> list[Entry]:
        # A hyphen is the character after the comma that ends the form.
        lines = self.lines
        first = stop = bisect_left(lines, lower + ",", key=str.lower)
        while stop < len(lines) and lines[stop].lower() < lower + "-":
            stop += 1
        return [Entry.of(*_fields(line)) for line in lines[first:stop]]

    def _in_paradigms(self, lower: str) -> list[Entry]:
        found = []
        for cut in range(len(lower) + 1 if self.stems and len(lower) <= MAX_FORM else 0):
            if (paradigm := self.stems.get(lower[:cut])) is not None:
                for ending, codes in self._paradigm(paradigm).get(lower[cut:], ()):
                    found.append(Entry.of(lower, lower[:cut] + ending, codes))
        return found

    def _paradigm(self, number: int) -> dict[str, list[tuple[str, str]]]:
        if number not in self._endings:
            endings = defaultdict(list)
            for line in self.paradigms[number].split("\n"):
                form, _, rest = line.partition(",")
                lemma, _, codes = rest.partition(".")
                endings[form].append((lemma, codes))
            self._endings[number] = endings
        return self._endings[number]

    def packed(
        self, wanted: Callable[[Entry], object] | None = None, compounds: bool = True
    ) -> Dictionary:
        """The same dictionary in its small form, with only the simple words that are `wanted`."""
        if self.stems:
            return self
        by_lemma = defaultdict(list)
        lines = []
        for line in self.lines:
            form, lemma, codes = fields = _fields(line)
            if wanted is None or wanted(Entry.of(*fields)):
                if form.islower() and "\\" not in line:
                    by_lemma[lemma].append((form, codes))
                else:
                    lines.append(line)
        by_stem: dict[str, list[str]] = defaultdict(list)
        for lemma, readings in by_lemma.items():
            cut, low, high = len(lemma), min(readings)[0], max(readings)[0]
            while not lemma[:cut] == low[:cut] == high[:cut]:
                cut -= 1
            by_stem[lemma[:cut]] += [f"{f[cut:]},{lemma[cut:]}.{codes}" for f, codes in readings]
        numbers: dict[str, int] = {}
        stems = {
            stem: numbers.setdefault("\n".join(sorted(set(by_stem[stem]))), len(numbers))
            for stem in sorted(by_stem)
        }
        compound_lines = self.compound_lines if compounds else ()
        return Dictionary(lines, compound_lines, stems, list(numbers), self.compiled)

    def state(self) -> dict[str, Any]:
        return {
            "lines": list(self.lines),
            "compounds": list(self.compound_lines),
            "stems": list(self.stems),
            "stem_paradigms": list(self.stems.values()),
            "paradigms": list(self.paradigms),
            "compiled": [each.state() for each in self.compiled],
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Dictionary:
        stems = dict(zip(state["stems"], state["stem_paradigms"], strict=True))
        compiled = list(map(CompiledDictionary.from_state, state.get("compiled", ())))
        return cls(state["lines"], state["compounds"], stems, state["paradigms"], compiled)
