"""Words that a typesetter broke with a hyphen at the end of a line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import accumulate, groupby
from typing import NamedTuple

import numpy as np

from etiqueta.text.lemmas.lemmatizer import VerbLemmatizer
from etiqueta.text.normalization import normalize
from etiqueta.text.schemes import Integers
from etiqueta.text.wordlists import word_set

_LETTERS = r"(?:[^\W\d_][\u0300-\u036f]?)"
# Text copied from a PDF may have a space for the line break, which only a bare suffix gives away.
_BREAK = re.compile(
    rf"""[-\u00ad\u2010](?<=[^\W\d_].|[\u0300-\u036f].)
    (?: [ \t]{{0,3}}+(?:\r\n?|\n)[ \t]{{0,12}}+(?P<repeated>-(?={_LETTERS}))?(?=[^\W_])
      | \ (?=(?:mentos?|mente|ç[ãõ](?:o|es)|dades?|ndo|ram|n?cias?)\b)
    )""",
    re.VERBOSE,
)
_OPEN_HYPHEN = re.compile(r"-\s")
_HEAD = re.compile(r"(?:[^\W\d_]|[\u0300-\u036f])+$")
_TAIL = re.compile(rf"{_LETTERS}{{0,40}}")
_LONGEST_HEAD = 40
_NEARBY = 2000

_COMPOUND_HEADS = word_set("""
    vice recém além aquém pós grã grão guarda porta beija quebra arco couve primeiro primeira
    segunda terça quarta quinta sexta norte sul luso afro latino bem meio meia matéria
""")
_PREFIXES = word_set("""
    anti arqui auto contra extra hiper infra inter intra macro micro mini multi semi sobre super
    supra ultra
""")
"""These keep their hyphen before `h` and before their own last letter."""
_SUFFIX = re.compile(r"d[oa]s?|dor(?:as?|es)?|m?ente|mos|n?do|r[aeiã]\w{0,3}|va[ms]?|\w{1,2}|nh\w+")
_COMPOUND_TAILS = word_set("feira feiras chefe chefes geral gerais chave chaves símbolo padrão")
_FORMER = re.compile(
    r"(?:president|ministr|govern|prefeit|deputad|senad|dire|secret|vere|jog|trein|técnic|marid"
    r"|mulher|espos|namor|companh|alun|funcion|chefe|sóci|campe|líder|primeir|colóni|colôni)"
)
_VOWELS = re.compile("[aeiouáéíóúâêôãõ]+")
_STRESS = re.compile("[áéíóúâêô]")
_PLAINLY_VERBAL = ("ou", "ei", "eu", "iu", "am", "em", "ndo", "ar", "er", "ir", "ava", "ia", "z")
_verbs = VerbLemmatizer()


class Dehyphenated(NamedTuple):
    """A text without its breaks, the places in it where they were, and their running size."""

    text: str
    places: list[int]
    removed: list[int]

    def restore(self, starts: Integers, ends: Integers) -> None:
        """Move words' offsets, in place, to where they are in the broken text."""
        removed = np.array(self.removed)
        starts += removed[np.searchsorted(self.places, starts, "right")]
        ends += removed[np.searchsorted(self.places, ends, "left")]


def dehyphenate(text: str) -> Dehyphenated:
    """`desenvolvi-⏎mento` becomes `desenvolvimento`, and `disse-⏎lhe` becomes `disse-lhe`."""
    kept, sizes, done = [], [], 0
    for start, end in _cuts(text):
        kept.append(text[done:start])
        sizes.append(end - start)
        done = end
    places = list(accumulate(map(len, kept)))
    return Dehyphenated("".join([*kept, text[done:]]), places, [0, *accumulate(sizes)])


def has_breaks(text: str) -> bool:
    """Whether the text may have any. The first tests are far quicker than the search."""
    has_hyphen = "\u00ad" in text or "\u2010" in text or ("-" in text and _OPEN_HYPHEN.search(text))
    return bool(has_hyphen and _BREAK.search(text))


def unbroken(text: str, forms: list[str], starts: Integers, ends: Integers) -> str:
    """The text with its broken words written whole. Their offsets are moved in place."""
    parts: list[str] = []
    done = shift = first = 0
    for (start, end), group in groupby(zip(starts.tolist(), ends.tolist(), strict=True)):
        token, stop = text[start:end], first + len(list(group))
        whole = dehyphenate(token).text
        parts += text[done:start], forms[first] if whole != token and stop == first + 1 else whole
        starts[first:stop] = start - shift
        shift += len(token) - len(parts[-1])
        ends[first:stop] = end - shift
        done, first = end, stop
    return "".join([*parts, text[done:]])


def _cuts(text: str) -> Iterator[tuple[int, int]]:
    for match in _BREAK.finditer(text):
        start, end = match.span()
        found = _HEAD.search(text, max(0, start - _LONGEST_HEAD), start)
        following = _TAIL.match(text, end)
        head, tail = found[0] if found else "", following[0] if following else ""
        if tail in ("e", "ou") and not match["repeated"]:
            continue  # As in `pré- e pós-operatório`.
        is_inner = text.endswith("-", 0, start - len(head))
        nearby = text[max(0, start - _NEARBY) : end + _NEARBY]
        keeps_hyphen = text[start] != "\u00ad" and (
            match["repeated"] is not None
            or (is_inner and head in ("de", "da", "do", "a", "e", "te", "me", "se", "lhe", "lo"))
            or _is_hyphenated(head, tail, nearby)
        )
        yield start + keeps_hyphen, end


def _is_hyphenated(head: str, tail: str, nearby: str) -> bool:
    """Whether the hyphen between these two parts is the word's own."""
    if not tail or (tail[0].isupper() and not (head.isupper() and tail.isupper())):
        return True
    if f"{head}-{tail}" in nearby or head + tail in nearby:
        return head + tail not in nearby
    head, tail = normalize(head).lower(), normalize(tail).lower()
    if _is_verb_and_pronoun(head, tail):
        return True
    if head in _PREFIXES and tail[0] in ("h", head[-1]) and len(tail) > 3:
        return not (head == "inter" and tail.startswith(("rog", "romp", "rup", "regn")))
    if (head, tail) in (("e", "mail"), ("e", "mails")):
        return True
    if head == "ex":
        return _FORMER.match(tail) is not None
    if tail in _COMPOUND_TAILS and len(head) > 4:
        return True
    if head in _COMPOUND_HEADS:
        return not _SUFFIX.fullmatch(tail)
    # A word has one written stress, in its last three syllables: `pré-escolar` but `pré-dio`.
    return bool(_STRESS.search(head) and (_STRESS.search(tail) or len(_VOWELS.findall(tail)) > 2))


def _is_verb_and_pronoun(head: str, tail: str) -> bool:
    if tail in ("lo", "la", "los", "las"):
        fits = head.endswith(("á", "ê", "í", "ô", "mo")) or (head.endswith("i") and len(head) > 5)
    elif tail in ("no", "na", "nas"):
        fits = head.endswith(("m", "ão", "õe"))
    elif tail in ("me", "te", "nos", "vos", "o", "a", "os", "as"):
        fits = head.endswith(_PLAINLY_VERBAL) or (len(head) > 3 and tail in ("me", "o", "a"))
    else:
        fits = tail in ("se", "lhe", "lhes") and (len(head) > 3 or head.endswith((*"áêz", "u")))
    return fits and len(head) > 1 and _verbs.knows(head) and not _verbs.knows(head + tail)
