"""Lexical masks, such as `<FIRST>` and `<dizer.V>`, and their morphological filters."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse
from typing import NamedTuple

from etiqueta.errors import GrammarError
from etiqueta.grammar.dictionaries.entries import Entry, unescape
from etiqueta.grammar.reading.filters import MAX_FILTERED, compile_filter, from_basic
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
_UNSUPPORTED = dict.fromkeys(["LETTER", "L", "LETTRE"], "morphological mode")
_UNSUPPORTED["TDIC"] = "tagged tokens"
_NAME = r"(?:\\.|[^\\,.+~:<>\s])+"
_PATTERN = re.compile(
    rf"(?:(?:(?P<form>(?:\\.|[^\\,.])+),)?(?P<lemma>(?:\\.|[^\\,.])*)\.)?"
    rf"(?:(?P<codes>[+~]?{_NAME}(?:[+~]{_NAME})*+)(?P<inflections>(?::{_NAME})*+))?"
)


class _Pattern(NamedTuple):
    """`<form,lemma.needed~banned:inflection:inflection>`. What is empty is not tested."""

    form: str = ""
    lemma: str = ""
    needed: tuple[str, ...] = ()
    banned: tuple[str, ...] = ()
    inflections: tuple[frozenset[str], ...] = ()

    @classmethod
    def parse(cls, text: str) -> _Pattern:
        match = _PATTERN.fullmatch(text)
        if match is None or not (match["codes"] or match["lemma"]):
            raise GrammarError(f"<{text[:60]}> is not a lexical mask, such as <dizer.V:J3s>")
        parts = match.groupdict("")
        codes = re.findall(rf"([+~]?)({_NAME})", parts["codes"])
        return cls(
            unescape(parts["form"]),
            unescape(parts["lemma"] or parts["form"]),
            tuple(unescape(code) for sign, code in codes if sign != "~"),
            tuple(unescape(code) for sign, code in codes if sign == "~"),
            tuple(frozenset(unescape(each)) for each in re.findall(_NAME, parts["inflections"])),
        )

    def describes(self, entry: Entry) -> bool:
        if self.lemma and entry.lemma != self.lemma:
            return False
        form = self.form
        if form and not (form.lower() == entry.form.lower() and case_allows(form, entry.form)):
            return False
        return self.fits_codes(entry)

    def fits_codes(self, entry: Entry) -> bool:
        has = entry.codes.__contains__
        if not all(map(has, self.needed)) or any(map(has, self.banned)):
            return False
        pairs = ((ours, theirs) for ours in self.inflections for theirs in entry.inflections)
        return not self.inflections or any(ours.issubset(theirs) for ours, theirs in pairs)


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
        negated = text.startswith("!") and name not in ("SDIC", "CDIC")  # As in Unitex.
        if filter is not None and "b" in options:
            filter = from_basic(filter)
        mask = cls(_OLDER_NAMES.get(name, name), negated, filter, "f" in options)
        if name in _UNSUPPORTED:
            raise GrammarError(f"<{name}> ({_UNSUPPORTED[name]}) is not supported")
        if mask.negated and name in (NUMBER, ANY, "E"):
            raise GrammarError(f"<{name}> cannot be negated")
        if options.strip("fb"):
            raise GrammarError(f"there is no filter option _{options}_; there are _f_ and _b_")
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
    def _patterns(self) -> tuple[_Pattern, ...]:
        """An entry must fit one of these."""
        if self.name in _ANY_ENTRY or not self.needs_dictionary:
            return (_Pattern(),)
        if re.fullmatch(r"(?:\\.|[^\\,.+~:])+", self.name):
            name = unescape(self.name)
            return _Pattern(lemma=name), _Pattern(needed=(name,))
        return (_Pattern.parse(self.name),)

    @cached_property
    def takes_compounds(self) -> bool:
        return self.needs_dictionary and not self.negated and self.name != "SDIC"

    def allows_compound(self, entry: Entry) -> bool:
        return self.takes_compounds and self.describes(entry) and bool(self.filtered([entry.form]))

    def describes(self, entry: Entry) -> bool:
        """The test of a dictionary entry, negation aside."""
        return any(pattern.describes(entry) for pattern in self._patterns)

    def fits_codes(self, entry: Entry) -> bool:
        """Whether it could describe an entry with these codes, whatever its form and lemma."""
        return any(pattern.fits_codes(entry) for pattern in self._patterns)


class MaskIndex:
    """Finds the masks that describe a simple word's entry, without trying each of them."""

    def __init__(self, masks: Iterable[Mask]) -> None:
        self._by_key = defaultdict(list)
        for mask in masks:
            if mask.needs_dictionary and mask.name != "CDIC":
                pattern = mask._patterns[
                    0
                ]  # Its key is a lemma or code that every entry must have.
                self._by_key[pattern.lemma or next(iter(pattern.needed), "")].append(mask)

    def describing(self, entry: Entry) -> list[Mask]:
        groups = (self._by_key.get(key, ()) for key in ("", entry.lemma, *entry.codes))
        return [mask for group in groups for mask in group if mask.describes(entry)]
