"""What the end of a lower-case Portuguese word says of it: inflection and clitics."""

from __future__ import annotations

import re

NONE = "-"
LONGEST_ENDING = 5

_ENDINGS = {
    "adverb": "mente",
    "gerund": "ando endo indo ondo",
    "participle": "ado ada ados adas ido ida idos idas ído ída ídos ídas",
    "infinitive": "ar er ir por pôr",
    "personal-infinitive": "arem erem irem armos ermos irmos",
    "preterite": "ou eu iu ei aram eram iram aste este iste",
    "imperfect": "ava avas avam vamos iam íamos",
    "future": "ará erá irá arão erão irão arei erei irei remos",
    "conditional": "aria eria iria ariam eriam iriam",
    "subjunctive": "asse esse isse assem essem issem semos",
    "first-plural": "amos emos imos",
    "third-plural": "am em",
    "abstract": "ção ções são sões dade dades mento agem agens ismo ismos "
    "ncia ncias eza ezas ura uras tude",
    "agent": "dor dora dores doras tor tora tores toras eiro eira eiros eiras ista istas",
    "present-participle": "ante antes ente entes inte intes",
    "adjective": "oso osa osos osas vel veis ivo iva ivos ivas ico ica icos icas al ais "
    "ário ária ários árias ês esa eses esas ense enses ano ana anos anas",
    "degree": "inho inha inhos inhas ssimo ssima",
    "masculine": "o",
    "feminine": "a",
    "masculine-plural": "os",
    "feminine-plural": "as",
    "plural": "es is ns ães ãos ões",
}
_CLASS = {ending: name for name, endings in _ENDINGS.items() for ending in endings.split()}
_LONG_TAILS = {ending[-3:] for ending in _CLASS}
_PRONOUNS = (
    "me te se nos vos lhe lhes o a os as lo la los las no na nas mo ma to ta lho lha".split()
)
_CLITIC = re.compile(rf"-({'|'.join(_PRONOUNS)})(-(?:ei|ás|á|emos|ão|ia|ias|íamos|iam))?$")


def _ending(word: str) -> str:
    """The longest that leaves a stem of two letters, judging by the last five letters alone."""
    ending = word[-LONGEST_ENDING:] if len(word) >= LONGEST_ENDING else word[2:]
    if ending[-3:] not in _LONG_TAILS:  # Most words, which so skip three turns of the loop.
        ending = ending[-2:]
    while ending and ending not in _CLASS:
        ending = ending[1:]
    return ending


def endings(words: list[str]) -> list[str]:
    """The class of each word's inflectional or derivational ending."""
    return [_CLASS.get(_ending(word), NONE) for word in words]


def stems(words: list[str]) -> list[str]:
    """Each word less that ending, so that the forms of one lemma mostly agree."""
    return [word.removesuffix(_ending(word)) or word for word in words]


def _clitic(word: str) -> str:
    if (match := _CLITIC.search(word)) is None:
        return "compound"
    return "mesoclisis" if match[2] else "enclisis"


def clitics(words: list[str]) -> list[str]:
    """Whether each word can be a clitic `pronoun`, carries one, or is another hyphenated word."""
    pronouns = dict.fromkeys(_PRONOUNS, "pronoun")
    return [_clitic(word) if "-" in word else pronouns.get(word, NONE) for word in words]
