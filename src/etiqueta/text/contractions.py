"""Contractions of a preposition and the next word: `do` is `de` + `o`."""

from __future__ import annotations

import re
from collections.abc import Sequence

from etiqueta.text.wordlists import ARTICLES, CONJUNCTIONS, PREPOSITIONS, SUBJECTS, word_set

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
_NAMES = word_set("Dali Duma Dumas Numa Nela Dantes DOS DAS NOS")

_NEGATIONS = word_set("não nunca jamais nem")
_CLITICS = word_set("me te lhe lhes nos vos")
_COUNTED = word_set("""
    dois três quatro cinco seis sete oito nove dez onze doze treze catorze quatorze quinze
    dezesseis dezasseis dezessete dezassete dezoito dezenove dezanove vinte trinta quarenta
    cinquenta cinqüenta sessenta setenta oitenta noventa cem mil mais menos demais
""")
_NOUNS_IN_MOS = word_set("""
    últimos próximos mesmos termos extremos ramos mínimos máximos ótimos óptimos péssimos
    mecanismos organismos ritmos consumos rumos primos salmos resumos empréstimos
""")
_DETERMINERS = (ARTICLES - {"a", "as", "uma", "umas"}) | word_set("""
    seu seus meu meus teu teus nosso nossos cujo cujos esse esses este estes aquele aqueles
""")
_BEFORE_NOUN = word_set("de em com sem")
_GIVEN = ARTICLES | word_set("ao aos à às")
_INFINITIVE = re.compile(r"(?:[aei]r|p[oô]r|[áêíô])(?:-\w+)?$")


def match_case(pieces: Sequence[str], token: str) -> tuple[str, ...]:
    """Lower-case `pieces`, capitalised as `token` is."""
    if len(token) > 1 and token.isupper():
        return tuple(piece.upper() for piece in pieces)
    if token[:1].isupper():
        return (pieces[0].capitalize(), *pieces[1:])
    return tuple(pieces)


def is_doubtful(token: str) -> bool:
    return token in _NAMES or token.lower() in AMBIGUOUS


def is_contraction(token: str, before: str, after: str) -> bool:
    """Whether a doubtful token is a contraction between these words; an edge of the text is ""."""
    if token in _NAMES and before.isalpha() and not (token.isupper() and before[1:].isupper()):
        return token.isupper() and after.isupper()
    form, before = token.lower(), before.lower()
    if form not in AMBIGUOUS:
        return True
    if form == "nos":
        return _is_em_os(before, after)
    closes = not after[:1].isalnum() and after not in ('"', "'", "(")
    if form == "consigo":
        if after in ("mesmo", "mesma", "mesmos", "mesmas", "próprio", "própria", "próprios"):
            return True
        opens = not before[:1].isalnum()
        conjugated = before in _NEGATIONS or before in _CLITICS or before in ("eu", "só", "mal")
        return not (opens or conjugated or _INFINITIVE.search(after))
    if form in ("pelo", "pelos"):
        if after in ("menos", "outro", "outros"):
            return True
        agrees = before in _DETERMINERS and before.endswith("s") == form.endswith("s")
        return not (closes or agrees or after in ("de", "do", "da") or before in _BEFORE_NOUN)
    if form in ("pela", "pelas"):
        return not (before in ("me", "te") or (closes and before == "se"))
    if before in _CLITICS or before == "tu":
        return False
    may_give = before in _NEGATIONS or before in SUBJECTS or before in CONJUNCTIONS
    return not (may_give and after in _GIVEN)


def _is_em_os(before: str, after: str) -> bool:
    """`em` + `os` comes before a plural; the pronoun comes before a verb."""
    word = after.lower()
    if not word.isalpha() or word in _COUNTED or word in _NOUNS_IN_MOS:
        return not ("-" in word and before in PREPOSITIONS and _INFINITIVE.search(word))
    if word.endswith(("íssimos", "ismos")):
        return True
    if after[0].isupper() and not (after.isupper() and len(after) > 4):
        return True
    if word.endswith(("as", "es", "ste")) and before in ("tu", "não"):
        return False
    return not word.endswith(("mos", "pôs", "quis")) and word.endswith("s")
