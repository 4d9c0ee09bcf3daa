"""A lemma as an edit of its word, so that a label learned on some words applies to others."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from etiqueta.text.caching import bounded_cache
from etiqueta.text.normalization import normalize

_CASES: dict[str, Callable[[str], str]] = {
    "lower": str.lower,
    "keep": str,
    "title": str.capitalize,
    "upper": str.upper,
}


def shared_letters(form: str, lemma: str) -> int:
    """How many letters both begin with."""
    count = min(len(form), len(lemma))
    while form[:count] != lemma[:count]:
        count -= 1
    return count


class Edit(NamedTuple):
    """Change the word's case, then replace its ending: `lower -ões +ão`."""

    case: str
    old: str
    new: str

    @classmethod
    def between(cls, form: str, lemma: str) -> Edit:
        """The edit that keeps most of `form`."""
        case = max(_CASES, key=lambda case: shared_letters(_CASES[case](form), lemma))
        kept = shared_letters(_CASES[case](form), lemma)
        return cls(case, _CASES[case](form)[kept:], lemma[kept:])

    def __call__(self, form: str) -> str:
        """A word that lacks the ending, or would be left empty, only changes its case."""
        cased = _CASES[self.case](form)
        if not cased.endswith(self.old):
            return cased
        return cased.removesuffix(self.old) + self.new or cased

    def __str__(self) -> str:
        return f"{self.case} -{self.old.replace('%', '%25').replace(' ', '%20')} +{self.new}"


def ending_edit(form: str, lemma: str) -> str:
    """The label of the edit from a lower-case form to its lemma."""
    kept = shared_letters(form, lemma)
    return str(Edit("lower", form[kept:], lemma[kept:]))


def is_edit(label: str) -> bool:
    case, *endings = label.split(" ", 2)
    return case in _CASES and [each[:1] for each in endings] == ["-", "+"]


@bounded_cache
def parse_edit(label: str) -> Edit:
    case, old, new = label.split(" ", 2)
    return Edit(case, old[1:].replace("%20", " ").replace("%25", "%"), new[1:])


@bounded_cache
def edit_label(written: str, lemma: str) -> str:
    return str(Edit.between(normalize(written), normalize(lemma)))


def edit_labels(forms: Iterable[str], lemmas: Iterable[str]) -> list[str]:
    """A word with no lemma stays unlabelled."""
    return [lemma and edit_label(form, lemma) for form, lemma in zip(forms, lemmas, strict=True)]


@bounded_cache
def apply_edit(label: str, written: str) -> str:
    """The lemma of a word as it was written. Punctuation keeps its own quotes and dots."""
    form = normalize(written)
    lemma = parse_edit(label)(form)
    return written if lemma == form and not any(map(str.isalnum, form)) else lemma
