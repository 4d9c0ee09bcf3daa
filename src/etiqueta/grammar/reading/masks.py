"""Lexical masks: what stands between angle brackets, with its morphological filter."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse

from etiqueta.errors import GrammarError
from etiqueta.grammar.dictionaries.dictionary import Entry, unescape
from etiqueta.grammar.reading.filters import MAX_FILTERED, compile_filter
from etiqueta.grammar.units import case_allows, is_word

NUMBER = "NB"
ANY = "TOKEN"

_OLDER_NAMES = {"MOT": "WORD", "PRE": "FIRST", "MAJ": "UPPER", "MIN": "LOWER"}
_CASES: dict[str, Callable[[str], bool]] = {
    "FIRST": lambda word: word[0].isupper(),
    "UPPER": str.isupper,
    "LOWER": str.islower,
}
_SPELLINGS: dict[str, Callable[[str], object]] = {
    "WORD": is_word,
    "PNC": frozenset(";,!?:¡¿").__contains__,
    NUMBER: str.isdecimal,
    ANY: bool,
}
_ANY_ENTRY = ("DIC", "SDIC", "CDIC")
_UNSUPPORTED = {
    "TDIC": "tagged tokens",
    "LETTER": "morphological mode",
    "L": "morphological mode",
    "^": "line breaks",
    "$": "line breaks",
}
_NAME = r"(?:\\.|[^\\,.+~:<>\s])+"
_PATTERN = re.compile(
    rf"(?:(?:(?P<form>(?:\\.|[^\\,.])+),)?(?P<lemma>(?:\\.|[^\\,.])*)\.)?"
    rf"(?P<codes>~?{_NAME}(?:[+~]{_NAME})*+)(?P<inflections>(?::{_NAME})*+)"
)


@dataclass(frozen=True)
class Mask:
    """`<!name><<filter>>_f_`."""

    name: str
    negated: bool = False
    filter: str | None = None
    exact_case: bool = False

    @classmethod
    def parse(cls, text: str, filter: str | None = None, options: str = "") -> Mask:
        name = text.removeprefix("!").strip()
        mask = cls(_OLDER_NAMES.get(name, name), text.startswith("!"), filter, "f" in options)
        if name in _UNSUPPORTED:
            raise GrammarError(f"<{name}> ({_UNSUPPORTED[name]}) is not supported")
        if mask.negated and name in (NUMBER, ANY, "E"):
            raise GrammarError(f"<{name}> cannot be negated")
        if options.strip("f"):
            raise GrammarError(f"the filter option _{options}_ is not supported; only _f_ is")
        mask.filtered([])
        mask.describes(Entry("", "", (), ()))
        return mask

    def __str__(self) -> str:
        filtered = "" if self.filter is None else f"<<{self.filter}>>{'_f_' * self.exact_case}"
        return f"<{'!' * self.negated}{self.name}>{filtered}"

    @cached_property
    def needs_dictionary(self) -> bool:
        return self.name not in _CASES and self.name not in _SPELLINGS

    def filtered(self, texts: list[str]) -> list[str]:
        """Those that pass the filter."""
        if self.filter is None:
            return texts
        passes = compile_filter(self.filter, self.exact_case)
        if max(map(len, texts), default=0) > MAX_FILTERED:
            texts = [text for text in texts if len(text) <= MAX_FILTERED]
        return list(filter(passes, texts))

    def select(self, units: list[str], words: list[str], described: set[str]) -> list[str]:
        """The units that fit the mask, filter aside.

        `words` are the runs of letters among them, and `described` those with a fitting entry.
        """
        keep = filterfalse if self.negated else filter
        if self.name in _SPELLINGS:
            return list(keep(_SPELLINGS[self.name], units))
        if self.name in _CASES:
            return list(keep(_CASES[self.name], words))
        return list(keep(described.__contains__, words) if self.negated else described)

    @cached_property
    def key(self) -> str:
        """A lemma or a code that every entry it describes has; empty if there is none."""
        if self.name in _ANY_ENTRY:
            return ""
        match = _PATTERN.fullmatch(self.name)
        if match is None:
            return unescape(self.name)
        first_code = re.match(_NAME, match["codes"])
        return unescape(match["lemma"] or match["form"] or (first_code[0] if first_code else ""))

    def allows_compound(self, entry: Entry) -> bool:
        possible = self.needs_dictionary and not self.negated and self.name != "SDIC"
        return possible and self.describes(entry) and bool(self.filtered([entry.form]))

    @cached_property
    def describes(self) -> Callable[[Entry], bool]:
        """The test of a dictionary entry, negation aside."""
        if self.name in _ANY_ENTRY or not self.needs_dictionary:
            return lambda entry: True
        if re.fullmatch(r"(?:\\.|[^\\,.+~:])+", self.name):
            name = unescape(self.name)  # Either a lemma or a code.
            return lambda entry: entry.lemma == name or name in entry.codes
        match = _PATTERN.fullmatch(self.name)
        if match is None:
            raise GrammarError(f"<{self.name[:60]}> is not a lexical mask, such as <dizer.V:J3s>")
        form = unescape(match["form"] or "")
        lemma = unescape(match["lemma"] or "") or form
        codes = re.findall(rf"([+~]?)({_NAME})", match["codes"])
        needed = {unescape(code) for sign, code in codes if sign != "~"}
        banned = {unescape(code) for sign, code in codes if sign == "~"}
        inflections = [set(unescape(each)) for each in re.findall(_NAME, match["inflections"])]

        def describes(entry: Entry) -> bool:
            if lemma and entry.lemma != lemma:
                return False
            if form and not (form.lower() == entry.form.lower() and case_allows(form, entry.form)):
                return False
            if not needed.issubset(entry.codes) or not banned.isdisjoint(entry.codes):
                return False
            pairs = ((ours, theirs) for ours in inflections for theirs in entry.inflections)
            return not inflections or any(ours.issubset(theirs) for ours, theirs in pairs)

        return describes


class MaskIndex:
    """Finds the masks that describe a simple word's entry, without trying each of them."""

    def __init__(self, masks: Iterable[Mask]) -> None:
        self._by_key = defaultdict(list)
        for mask in masks:
            if mask.needs_dictionary and mask.name != "CDIC":
                self._by_key[mask.key].append(mask)

    def describing(self, entry: Entry) -> list[Mask]:
        return [
            mask
            for key in ("", entry.lemma, *entry.codes)
            for mask in self._by_key.get(key, ())
            if mask.describes(entry)
        ]
