"""What the end of a lower-case Portuguese word says of it: inflection and clitics."""

from __future__ import annotations

import re

NONE = "-"

_ENDINGS = {
    "adverb": "mente",
    "gerund": "ando endo indo ondo",
    "participle": "ado ada ados adas ido ida idos idas ído ída ídos ídas",
    "infinitive": "ar er ir por pôr",
    "personal-infinitive": "arem erem irem armos ermos irmos",
    "preterite": "ou eu iu ei aram eram iram aste este iste",
    "imperfect": "ava avas avam ávamos iam íamos",
    "future": "ará erá irá arão erão irão arei erei irei aremos eremos iremos",
    "conditional": "aria eria iria ariam eriam iriam aríamos eríamos iríamos",
    "subjunctive": "asse esse isse assem essem issem ássemos êssemos íssemos",
    "first-plural": "amos emos imos",
    "third-plural": "am em",
    "abstract": "ção ções são sões dade dades mento mentos agem agens ismo ismos "
    "ância âncias ência ências eza ezas ura uras tude",
    "agent": "dor dora dores doras tor tora tores toras eiro eira eiros eiras ista istas",
    "present-participle": "ante antes ente entes inte intes",
    "adjective": "oso osa osos osas vel veis ivo iva ivos ivas ico ica icos icas al ais "
    "ário ária ários árias ês esa eses esas ense enses ano ana anos anas",
    "degree": "inho inha inhos inhas íssimo íssima íssimos íssimas",
    "masculine": "o",
    "feminine": "a",
    "masculine-plural": "os",
    "feminine-plural": "as",
    "plural": "es is ns ães ãos ões",
}
_CLASS = {ending: name for name, endings in _ENDINGS.items() for ending in endings.split()}
_CLASS_REVERSED = {ending[::-1]: name for ending, name in _CLASS.items()}
_PRONOUNS = (
    "me te se nos vos lhe lhes o a os as lo la los las no na nas mo ma to ta lho lha".split()
)
_CLITIC = re.compile(rf"-({'|'.join(_PRONOUNS)})(-(?:ei|ás|á|emos|ão|ia|ias|íamos|iam))?$")


def _longest_of(strings: list[str]) -> str:
    """A pattern for the longest of `strings`, shaped as a trie so that it never retries."""
    firsts = sorted({string[0] for string in strings if string})
    branches = [f + _longest_of([s[1:] for s in strings if s[:1] == f]) for f in firsts]
    return f"(?:{'|'.join(branches)}){'?' if '' in strings else ''}" if branches else ""


# Read backwards: the longest ending that leaves a stem of two characters, then the stem.
_REVERSED = rf"^(?:({_longest_of(list(_CLASS_REVERSED))})(?=..))?"
_ENDING = re.compile(_REVERSED + ".*", re.MULTILINE)
_STEM = re.compile(_REVERSED + "(.*)", re.MULTILINE)


def _backwards(words: list[str]) -> str:
    return "\n".join([word.replace("\n", " ") for word in words])[::-1]


def endings(words: list[str]) -> list[str]:
    """The class of each word's longest inflectional or derivational ending."""
    found = _ENDING.findall(_backwards(words)) if words else []
    return [_CLASS_REVERSED.get(ending, NONE) for ending in reversed(found)]


def stems(words: list[str]) -> list[str]:
    """Each word less that ending, so that the forms of one lemma mostly agree."""
    found = _STEM.findall(_backwards(words)) if words else []
    return [stem[::-1] for _, stem in reversed(found)]


def _clitic(word: str) -> str:
    if (match := _CLITIC.search(word)) is None:
        return "compound"
    return "mesoclisis" if match[2] else "enclisis"


def clitics(words: list[str]) -> list[str]:
    """Whether each word can be a clitic `pronoun`, carries one, or is another hyphenated word."""
    pronouns = dict.fromkeys(_PRONOUNS, "pronoun")
    return [_clitic(word) if "-" in word else pronouns.get(word, NONE) for word in words]
