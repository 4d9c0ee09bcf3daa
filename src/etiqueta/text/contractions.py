"""Contractions of a preposition and the next word: `do` is `de` + `o`."""

from __future__ import annotations

from collections.abc import Sequence

from etiqueta.text.wordlists import ARTICLES, word_set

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


def match_case(pieces: Sequence[str], token: str) -> tuple[str, ...]:
    """Lower-case `pieces`, capitalised as `token` is."""
    if len(token) > 1 and token.isupper():
        return tuple(piece.upper() for piece in pieces)
    if token[:1].isupper():
        return (pieces[0].capitalize(), *pieces[1:])
    return tuple(pieces)
