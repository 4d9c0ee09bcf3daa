"""Tokens that are a contraction in one place and a word in another: `nos`, `pelo`, `deste`."""

from __future__ import annotations

import re
from typing import NamedTuple

from etiqueta.text.contractions import AMBIGUOUS
from etiqueta.text.lemmas.lemmatizer import VerbLemmatizer
from etiqueta.text.wordlists import ARTICLES, CONJUNCTIONS, PREPOSITIONS, SUBJECTS, word_set

_NAMES = word_set("Dali Duma Dumas Numa Nela Dantes DOS DAS NOS")

_NEGATIONS = word_set("não nunca jamais nem")
_CLITICS = word_set("me te lhe lhes nos vos")
_COUNTED = word_set("""
    dois três quatro cinco seis sete oito nove dez onze doze treze catorze quatorze quinze
    dezesseis dezasseis dezessete dezassete dezoito dezenove dezanove vinte trinta quarenta
    cinquenta cinqüenta sessenta setenta oitenta noventa cem mil mais menos demais
""")
_MODIFIERS = word_set("já bem mal não tão muito pouco quase ainda então recém sempre top")
"""These may open a noun phrase, and never stand between a pronoun and its verb."""
_NOUNS_IN_MOS = word_set("""
    últimos próximos mesmos termos extremos ramos mínimos máximos ótimos óptimos péssimos
    mecanismos organismos ritmos consumos rumos primos salmos resumos remos gomos tomos sumos
    cromos
""")
_DETERMINERS = (ARTICLES - {"a", "as", "uma", "umas"}) | word_set("""
    seu seus meu meus teu teus nosso nossos cujo cujos esse esses este estes aquele aqueles
""")
_BEFORE_NOUN = word_set("de em com sem")
_AFTER_NOUN = word_set("de em e ou é são está estão era fica ficou cai caem caiu para por com")
_OF_FUR = word_set("""
    curto longo comprido macio liso crespo duro grosso fino denso espesso sedoso áspero brilhante
    branco preto negro castanho marrom cinza cinzento ruivo dourado claro escuro malhado grisalho
    encaracolado encravado molhado sujo limpo bonito lindo fofo sintético pubiano púbico
""")
_HAVING = re.compile(r"t[eê]m|tinham?|ter|tenho|possu\w+|solt\w+|larg\w+|muitos?|poucos?|tantos?")
_CHOOSING = re.compile(r"opt|troc|substitu|decid|\w+[ai]d[oa]s?$")
_CARRYING = re.compile(r"traz|troux|trar|lev[aeo]|carreg|arrast|guard|transport")
_BEFORE_VERB = (
    _NEGATIONS
    | _CLITICS
    | CONJUNCTIONS
    | word_set("""
    eu só mal já ainda também sempre quase agora hoje ontem onde quanto assim então finalmente
    talvez nao tambem ja so
    """)
)
_SUBJUNCTIVE = word_set("se que caso embora talvez")
_NEVER_DETERMINED = word_set("tudo isso isto aquilo algo uma umas uns")
_FEMININE = re.compile(r"(?<!m)(?<!ist)(?<!\bdi)(?<!et)(?<!ap)(?<!\bcar)(?<!eg)as?$|ção$|dade$")
_NOMINAL_MOS = re.compile(r"[áéíóúâêô]\w+[io]mos$|ismos$")
_GIVEN = ARTICLES | word_set("ao aos à às")
_INFINITIVE = re.compile(r"(?:[aei]r|p[oô]r|[áêíô])(?:-\w+)?$")
_knows = VerbLemmatizer().knows


class Neighbours(NamedTuple):
    """The two words on either side of a token; past an edge of the text they are empty."""

    earlier: str
    before: str
    after: str
    later: str


def is_homograph(token: str) -> bool:
    return token in _NAMES or token.lower() in AMBIGUOUS


def is_contraction(token: str, neighbours: Neighbours) -> bool:
    """Whether an ambiguous token is a contraction between these words."""
    earlier, before, after, later = neighbours
    if token in _NAMES and before.isalpha() and not (token.isupper() and before[1:].isupper()):
        return token.isupper() and after.isupper()
    form, before = token.lower(), before.lower()
    if form not in AMBIGUOUS:
        return True
    if form == "nos":
        return _is_em_os(before, after)
    near = Neighbours(earlier.lower(), before, after.lower() if token.isupper() else after, later)
    if form == "consigo":
        return _is_com_si(near)
    if form in ("pelo", "pelos"):
        return not _is_fur(form, near)
    if form in ("pela", "pelas"):
        return not (before in ("me", "te") or (_closes(after) and before == "se"))
    return not _is_giving(form, near)


def _closes(after: str) -> bool:
    return after in ("", ".", ",", ";", ":", "!", "?", ")", "...")


def _is_com_si(near: Neighbours) -> bool:
    if near.after in ("mesmo", "mesma", "mesmos", "mesmas", "próprio", "própria", "próprios"):
        return near.before not in _NEGATIONS and near.before != "eu"
    if _CARRYING.match(near.before):
        return True
    if near.before in ("sempre", "ainda", "também", "já") and _CARRYING.match(near.earlier):
        return True
    opens = not near.before[:1].isalnum()
    return not (opens or near.before in _BEFORE_VERB or _INFINITIVE.search(near.after))


def _is_fur(form: str, near: Neighbours) -> bool:
    """Whether `pelo` or `pelos` is the noun."""
    _, before, after, later = near
    if after in ("menos", "outro", "outros", "contrário"):
        return False
    if before in _BEFORE_NOUN or _closes(after) or after in _AFTER_NOUN:
        return True
    if before in _DETERMINERS and before.endswith("s") == form.endswith("s"):
        return True
    # `pelo curto` ends its phrase, where `pelo curto prazo` goes on to a noun.
    ends_phrase = _closes(later) or later in _AFTER_NOUN or later in PREPOSITIONS
    if _HAVING.fullmatch(before) and after in ("muito", "bem", "tão", "bastante"):
        after = later
    elif not _HAVING.fullmatch(before) and (not ends_phrase or _CHOOSING.match(before)):
        return False
    return after.removesuffix("s") in _OF_FUR


def _is_giving(form: str, near: Neighbours) -> bool:
    """Whether `deste`, `desse` or a plural of theirs is a form of `dar`."""
    earlier, before, after, _ = near
    if before in _CLITICS or before == "tu" or after in _NEVER_DETERMINED:
        return True
    if form == "desse" and before in SUBJECTS and earlier in _SUBJUNCTIVE:
        return True
    if form == "desse" and before in _SUBJUNCTIVE and after in ("tempo", "para", "pra"):
        return before != "que" or after != "tempo" or _closes(near.later)
    if not (before in _BEFORE_VERB or before in SUBJECTS or not before[:1].isalnum()):
        return False
    # A demonstrative agrees with its noun, and no article follows it.
    is_feminine = _FEMININE.search(after) is not None and after.islower()
    is_plural = after.endswith(("os", "as", "ns", "ões")) and after.islower()
    disagrees = is_feminine or (is_plural and not form.endswith("s"))
    return after in _GIVEN or disagrees or (form == "desse" and after in ("certo", "errado"))


def _is_em_os(before: str, after: str) -> bool:
    """`em` + `os` comes before a plural; the pronoun comes before a verb."""
    word = after.lower()
    if _closes(word) and word != "...":
        return False
    if not word.isalpha() or word in _COUNTED or word in _MODIFIERS or word in _NOUNS_IN_MOS:
        return not ("-" in word and before in PREPOSITIONS and _INFINITIVE.search(word))
    if _NOMINAL_MOS.search(word):
        return True
    if after[0].isupper() and not (after.isupper() and len(after) > 4):
        return True
    if word in ("dás", "dês", "vês", "tens", "quis") or word.endswith(("pôs", "pões")):
        return False
    if before in PREPOSITIONS and word.endswith(("ares", "eres", "ires")) and _knows(word[:-2]):
        return False
    if word.endswith(("as", "es")) and (before == "tu" or (before in _NEGATIONS and _knows(word))):
        return False
    return word.endswith("s") and not word.endswith("mos")
