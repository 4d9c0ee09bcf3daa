"""Tokens that hold several words: contractions (`do`), and verbs with pronouns (`vê-la`)."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from etiqueta.text.wordlists import AFTER_LOST_CONSONANT, ARTICLES, PRONOUNS, word_set

FUTURE_ENDINGS = word_set("ei ás á emos eis ão ia ias íamos íeis iam")
_NOT_VERBS = word_set("""
    anti pré pós pró ex vice sub super semi não tipo classe série vitamina lado ah oh ha la lá
    bem mal cor e
""")
_INFINITIVE_ENDINGS = {"á": "ar", "ê": "er", "í": "ir", "i": "ir", "ô": "or"}
_FINITE_HOSTS = {
    "fê": "fez",
    "fá": "faz",
    "di": "diz",
    "fi": "fiz",
    "trá": "traz",
    "qui": "quis",
    "pu": "pus",
    "pô": "pôr",
    "ei": "eis",
}
_FUTURE_STEM = re.compile(r"(?:[aeioô]r|[áêíiô])$")
_VERB_ENDING = re.compile(r"[aeiouáâãéêíóôõmrsz]$")
_DEFINITE = word_set("o a os as")
_DISTAL = word_set("aquele aquela aqueles aquelas aquilo")
_AFTER_DE_AND_EM = (
    ARTICLES
    | _DISTAL
    | word_set("""
    este esta estes estas isto esse essa esses essas isso ele ela eles elas
    outro outra outros outras algum alguma alguns algumas
    """)
)

CONTRACTIONS: dict[str, tuple[str, ...]] = {
    **{f"d{word}": ("de", word) for word in _AFTER_DE_AND_EM | word_set("aí ali aqui acolá")},
    **{f"n{word}": ("em", word) for word in _AFTER_DE_AND_EM},
    **{f"pel{word}": ("por", word) for word in _DEFINITE},
    **{f"à{word[1:]}": ("a", word) for word in _DISTAL | {"a", "as"}},
    "ao": ("a", "o"),
    "aos": ("a", "os"),
    "comigo": ("com", "mim"),
    "contigo": ("com", "ti"),
    "consigo": ("com", "si"),
    "conosco": ("com", "nós"),
    "connosco": ("com", "nós"),
    "convosco": ("com", "vós"),
}

AMBIGUOUS = word_set("nos consigo deste destes desse desses pelo pelos pela pelas")
"""Contractions that are also a pronoun, a form of `conseguir`, `dar` or `pelar`, or a noun."""


class Cliticised(NamedTuple):
    """`dá-lo-ia` is the host `dá`, the pronouns `lo` and the ending `ia`."""

    host: str
    pronouns: list[str]
    ending: str

    def verb(self, *, restored: bool) -> str:
        """The verb alone. With `restored`, it gets back a consonant lost to the pronoun."""
        host, first = self.host.lower(), self.pronouns[0].lower()
        if self.ending and first in AFTER_LOST_CONSONANT:
            host = host[:-1] + _INFINITIVE_ENDINGS.get(host[-1], host[-1])
        elif restored and first in AFTER_LOST_CONSONANT:
            host = restore_consonant(host)
        elif restored and first == "nos" and host.endswith("mo"):
            host += "s"
        if host == self.host.lower():
            return self.host + self.ending
        return (host.upper() if self.host.isupper() else self.host[0] + host[1:]) + self.ending


def restore_consonant(host: str) -> str:
    """A lower-case verb as it is without a following `lo`: `fazê` is `fazer`."""
    if host in _FINITE_HOSTS:
        return _FINITE_HOSTS[host]
    return host[:-1] + _INFINITIVE_ENDINGS.get(host[-1], host[-1] + "s")


def find_clitics(token: str) -> Cliticised | None:
    """The parts of a verb with pronouns, or None for any other token."""
    parts = token.split("-")
    lower = token.lower().split("-")
    stop = len(parts) - (len(parts) > 2 and lower[-1] in FUTURE_ENDINGS)
    first = stop
    while first > max(1, stop - 3) and lower[first - 1] in PRONOUNS:
        first -= 1
    host = lower[first - 1]
    if first == stop or host in _NOT_VERBS or not host.isalpha():
        return None
    if not (_FUTURE_STEM if stop < len(parts) else _VERB_ENDING).search(host):
        return None
    # `Série-A` and `TV-a` name things; a verb and its pronoun are both in capitals or neither is.
    if not (token.isupper() or (parts[first].islower() and parts[first - 1][1:] == host[1:])):
        return None
    if first > 1 and lower[first - 2] in PRONOUNS | {"de", "do", "da", "que"}:
        return None
    return Cliticised("-".join(parts[:first]), parts[first:stop], "".join(parts[stop:]))


def match_case(pieces: Sequence[str], token: str) -> tuple[str, ...]:
    """Lower-case `pieces`, capitalised as `token` is."""
    if len(token) > 1 and token.isupper():
        return tuple(piece.upper() for piece in pieces)
    if token[:1].isupper():
        return (pieces[0].capitalize(), *pieces[1:])
    return tuple(pieces)
