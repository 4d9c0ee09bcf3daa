"""Portuguese verb forms to infinitives: suffix rules checked against known infinitives.

The method is that of Santos (2005), section 6.1.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from etiqueta.text.contractions import FUTURE_ENDINGS, find_clitics, restore_consonant
from etiqueta.text.lemmas.irregular_verbs import irregular_forms
from etiqueta.text.normalization import normalize
from etiqueta.text.wordlists import word_set

_EVERY_CLASS = "r res rmos rdes rem ndo do da dos das ste stes mos ram ra ras sse sses ssem"
_STRESSED = "ramos reis ssemos sseis"
_ER_AND_IR = "o e es em i ia ias iam íamos íeis ido ida idos idas"
# In order of likelihood: where two known verbs share a form, the earlier line wins.
_ENDINGS = [
    ("ar", "o a as am ais ei ou ámos ava avas avam ávamos áveis á"),
    ("er", f"{_ER_AND_IR} eis eu ê"),
    ("ir", f"{_ER_AND_IR} is iu"),
    ("er", "a as am amos ais"),
    ("ir", "a as am amos ais"),
    ("ar", "e es em emos eis os"),
]
_PRESENT = frozenset(["o", "a", "as", "am", "e", "es", "em", "amos", "ais"])
_ALSO_NOMINAL = re.compile(r"(?:[^aeiou][aeo]s?|[^r]ias?|ais|eis)$")
_PARTICIPLE = re.compile(r"(?:t|[ai]d)[oa]s?$")
_HOMOGRAPHS = word_set("por deste destes desse desses fora leste rio via vias eis")
_PLAIN_VOWELS = str.maketrans("áéíóúâêôü", "aeiouaeou")
_SILENT_CONSONANT = re.compile("[cp](?=[tçc])")
_PREFIX = re.compile(r".+-|re|des|sobre|sub|super|auto|co|pre|inter|contra")
_LIKELY_STEMS = {"er": ("ec", "eç", "esc"), "ir": ("uz", "stitu", "stru", "clu", "tribu")}
_LONGEST_VERB = 40


@cache
def _classes_by_ending() -> dict[str, list[tuple[int, str]]]:
    """For each ending, the conjugations that have it, each with its rank."""
    table = defaultdict(list)
    for vowel, stressed in ("aá", "eê", "ií"):
        endings = [
            vowel + ending for ending in _EVERY_CLASS.split() if ending[0] != "d" or vowel == "a"
        ]
        endings += [stressed + ending for ending in _STRESSED.split()]
        endings += [f"{vowel}r{ending}" for ending in FUTURE_ENDINGS]
        for ending in endings:
            table[ending].append((0, f"{vowel}r"))
    for rank, (conjugation, listed) in enumerate(_ENDINGS, 1):
        for ending in listed.split():
            table[ending].append((rank, conjugation))
    # After a vowel, the `i` of an ending is written `í`: `saía`, `construído`, `moído`.
    for ending in [ending for ending in table if ending[0] == "i"]:
        table["í" + ending[1:]] += table[ending]
    return dict(table)


def _spelling_key(infinitive: str) -> str:
    """The same for `actuar` and `atuar`, and for `agüentar` and `aguentar`."""
    return _SILENT_CONSONANT.sub("", infinitive).replace("ü", "u")


@cache
def _listed_infinitives() -> frozenset[str]:
    listed = Path(__file__).with_name("infinitives.txt").read_text("utf-8")
    return frozenset([*_spelling_key(listed).split(), *irregular_forms().values()])


class VerbLemmatizer:
    """Knows the common verbs, and any further `infinitives`."""

    def __init__(self, infinitives: Iterable[str] = ()) -> None:
        self._known = (_listed_infinitives(), frozenset(map(_spelling_key, infinitives)))

    def __call__(self, verb: str) -> str:
        """The infinitive of a word known to be a verb, guessed from its ending if need be."""
        form = _bare(verb)
        return self._look_up(form) or self._without_prefix(form) or _guess(form)

    def if_verb(self, word: str) -> str | None:
        """The infinitive of an untagged word, if its spelling shows it to be a known verb."""
        form = _bare(word)
        if form in _HOMOGRAPHS:
            return None
        is_finite = form in irregular_forms() and not _PARTICIPLE.search(form)
        is_verbal = form.endswith(("ndo", "mos", "ava", "sse")) or not _ALSO_NOMINAL.search(form)
        return self._look_up(form) if is_finite or is_verbal or "-" in word else None

    def knows(self, form: str) -> bool:
        """Whether a lower-case word can be a form of a known verb."""
        return self._look_up(form) is not None

    def new_infinitives(self, verbs: Iterable[str]) -> list[str]:
        """Those of `verbs` that are infinitives and not yet known, sorted."""
        forms = {form for form in map(_bare, verbs) if form.endswith(("ar", "er", "ir"))}
        return sorted(form for form in forms if len(form) > 3 and not self._look_up(form))

    def _look_up(self, form: str) -> str | None:
        if irregular := irregular_forms().get(form):
            return irregular
        if form.endswith(("mo", "ô", "á", "ê", "í")) or form in ("di", "fi", "pu", "qui"):
            # What a pronoun leaves of `tivemos`, `compor` or `faz`.
            return self._by_rule(form) or self._look_up(restore_consonant(form))
        return self._by_rule(form)

    def _by_rule(self, form: str) -> str | None:
        """The likeliest candidate that is listed, or else the likeliest that was learned."""
        (listed, learned), found = self._known, None
        for candidate in _candidates(form):
            if (key := _spelling_key(candidate)) in listed:
                return candidate
            if found is None and key in learned:
                found = candidate
        return found

    def _without_prefix(self, form: str) -> str | None:
        prefix = _PREFIX.match(form)
        if prefix and len(rest := form[prefix.end() :]) > 4 and (lemma := self._look_up(rest)):
            return prefix[0] + lemma
        return None


def _bare(verb: str) -> str:
    """In lower case, and without clitics."""
    form = normalize(verb).lower().strip("-") or verb
    if "-" not in form:
        return form
    found = find_clitics(form)
    return found.verb(restored=True) if found else form.removesuffix("-de")


def _analyses(form: str) -> list[tuple[int, str, str, str]]:
    """Each reading as its rank, stem, ending and conjugation; longer endings first."""
    table = _classes_by_ending()
    cuts = range(max(1, len(form) - 8), len(form)) if len(form) <= _LONGEST_VERB else ()
    return [
        (rank, form[:cut], form[cut:], conjugation)
        for cut in cuts
        for rank, conjugation in table.get(form[cut:], ())
    ]


def _candidates(form: str) -> Iterator[str]:
    """The infinitives that `form` could come from, likeliest first."""
    analyses = sorted(_analyses(form), key=lambda analysis: analysis[0])
    for _, stem, ending, conjugation in analyses:
        yield _respelled(stem, ending, conjugation) + conjugation
    for _, stem, ending, conjugation in analyses:
        if ending in _PRESENT:
            for other in _unstressed(_respelled(stem, ending, conjugation), ending, conjugation):
                yield other + conjugation
    if form.endswith("z"):
        yield from (f"{form}ir", f"{form}er")
    elif form.endswith(("ói", "óis", "oem")):
        stem = form.removesuffix("s").removesuffix("m")[:-2]
        yield from (f"{stem}oer", f"{stem}uir")


def _respelled(stem: str, ending: str, conjugation: str) -> str:
    """The stem as the infinitive spells it: `fiqu` is `fic`, `desç` is `desc`."""
    if conjugation == "ar":
        changes = {"qu": "c", "gu": "g", "c": "ç", "gü": "gu"} if ending[0] == "e" else {}
    else:
        changes = {"ç": "c", "j": "g", "g": "gu"} if ending[0] in "ao" else {}
    for written, plain in changes.items():
        if stem.endswith(written):
            return stem.removesuffix(written) + plain
    return stem


def _unstressed(stem: str, ending: str, conjugation: str) -> Iterator[str]:
    """The stems behind one that changes in the present: `passei`, `sint`, `sob`, `reún`, `sai`."""
    stem = stem.translate(_PLAIN_VOWELS)
    yield stem
    if conjugation == "ar":
        if stem.endswith("ei"):
            yield from (stem[:-1], stem[:-2] + "i")
        elif stem.endswith("g") and ending[0] == "e":
            yield f"{stem}u"
    elif conjugation == "ir":
        if stem.endswith("ai"):
            yield stem[:-1]
        at = max(map(stem.removesuffix("u").rfind, "aeiou"))
        if other := {"i": "e", "u": "o", "o": "u"}.get(stem[at]):
            yield stem[:at] + other + stem[at + 1 :]


def _guess(form: str) -> str:
    """The infinitive of an unknown verb: by its longest ending, and in `-ar` if that is open."""
    analyses = _analyses(form)
    if not analyses or not form.replace("-", "").isalpha():
        return form
    for _, stem, ending, conjugation in analyses:
        if stem.endswith(_LIKELY_STEMS.get(conjugation, ())):
            return _respelled(stem, ending, conjugation) + conjugation
    _, stem, ending, conjugation = next(
        (each for each in analyses if each[2] not in ("ia", "ias", "iam", "era", "ira")),
        analyses[0],
    )
    if ending.startswith("id"):
        conjugation = "ir"
    elif ending in _PRESENT or ending == "emos":
        stem, conjugation = re.sub("ei$", "e", stem), "ar"
    return _respelled(stem, ending, conjugation) + conjugation
