"""Everyday sentences with some of their words labelled: by a model, or by the dictionary."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from pt_lexicon import FEATURES, Lexicon, Reading
from pt_sentences import VERBS, Sentence, Word, sentences_of
from pt_texts import without_cases

from etiqueta.text.document import POS, WORD, Document
from etiqueta.text.tokenizer import Tokenizer

_WRITTEN = Path(__file__).parents[1] / "data" / "everyday"
_MARKED = re.compile(r"\[(\S+) (\S+) ([A-Z]+)\.?([^\]]*)\]")
_TENSES = {
    "Pres": "PRS",
    "Past": "PRF",
    "Imp": "IMPF",
    "Fut": "FUT",
    "Pqp": "PQP",
    "Cnd": "COND",
    "SubPres": "SBJR",
    "SubImp": "SBJP",
    "SubFut": "SBJF",
    "Command": "IMP",
    "Inf": "INF",
    "Ger": "GRD",
    "Part": "PTPST",
}
_SUBJECTS = {
    "eu": "1s",
    "tu": "2s",
    "nós": "1p",
    "vós": "2p",
    "ele": "3s",
    "ela": "3s",
    "você": "3s",
}
_BEFORE_A_VERB = set("não nunca sempre já só também ainda quase realmente me te se lhe nos".split())
_PREPOSITIONS = set("de em com para a por sobre sem entre".split())
_DETERMINERS = set("um uma uns umas meu minha meus minhas teu tua teus tuas nosso nossa".split())
_CLITICS = ("lo", "la", "los", "las")
# Bosque has few words of the second person, and not even `tu`.
_SECOND_PERSON = {
    "tu": ("PRON", "Case=Nom|Number=Sing|Person=2|PronType=Prs", "tu"),
    "ti": ("PRON", "Number=Sing|Person=2|PronType=Prs", "tu"),
    "te": ("PRON", "Case=Acc|Number=Sing|Person=2|PronType=Prs", "tu"),
    "vós": ("PRON", "Case=Nom|Number=Plur|Person=2|PronType=Prs", "vós"),
    **{
        form + "s" * (number == "p"): ("DET", f"{FEATURES[gender + number]}|PronType=Prs", lemma)
        for lemma, feminine in (("teu", "tua"), ("vosso", "vossa"))
        for form, gender in ((lemma, "m"), (feminine, "f"))
        for number in "sp"
    },
}
_OF_AN_INFLECTION, _OF_A_FORM = 350, 3


def written_sentences(tokenizer: Tokenizer) -> Iterator[Sentence]:
    """Those of data/everyday, whose README explains their markup."""
    for path in sorted(_WRITTEN.glob("*.txt")):
        for line in path.read_text("utf-8").splitlines():
            if not without_cases([text := _MARKED.sub(r"\1", line)]):
                continue
            marked = {
                len(_MARKED.sub(r"\1", line[: each.start()])): _marked_word(*each.groups())
                for each in _MARKED.finditer(line)
            }
            tokenizer.tokenize(document := Document(text))
            words = zip(document.columns[WORD], document.starts, strict=True)
            yield [
                marked[start] if start in marked and marked[start].form == form else Word(form)
                for form, start in words
            ]


def _marked_word(form: str, lemma: str, pos: str, code: str) -> Word:
    tense, _, rest = code.partition(".")
    if form.lower() in _SECOND_PERSON:
        return Word(form, *_SECOND_PERSON[form.lower()])
    if pos in VERBS:
        return Word(form, pos, _verb_features(_TENSES[tense] + rest), lemma)
    return Word(form, pos, FEATURES.get(code, "") if pos in ("NOUN", "ADJ") else "", lemma)


def _verb_features(code: str) -> str:
    """None for a participle, to which Bosque may add a voice."""
    return "" if code[:-2] == "PTPST" else FEATURES[code]


class DictionaryLabeller:
    """Labels the words that have one reading, or only one that fits the word before."""

    def __init__(self, lexicon: Lexicon, treebank: Iterable[Document]) -> None:
        self.lexicon = lexicon
        self.tags: dict[str, set[str]] = defaultdict(set)
        for document in treebank:
            for form, tag in zip(document.columns[WORD], document.columns[POS], strict=True):
                self.tags[form.lower()].add(tag)

    def varied(self, documents: Iterable[Document]) -> Iterator[Sentence]:
        """The sentences, labelled, that add to the variety of verbs and their inflections."""
        seen: Counter[str] = Counter()
        for words in (each for document in documents for each in sentences_of(document)):
            sentence = [self._labelled(words, at) for at in range(len(words))]
            verbs = [(w.form.lower(), w.feats) for w in sentence if w.pos in VERBS and w.feats]
            if any(
                seen[form] < _OF_A_FORM and seen[feats] < _OF_AN_INFLECTION * self._worth(form)
                for form, feats in verbs
            ):
                for form, feats in verbs:
                    seen.update([form, feats] if seen[form] < _OF_A_FORM else [])
                yield sentence

    def _worth(self, form: str) -> int:
        return 1 + (len({each.kind for each in self.lexicon.readings[form]}) > 1)

    def _labelled(self, words: Sentence, at: int) -> Word:
        form = words[at].form
        if form.lower() in _SECOND_PERSON:
            return Word(form, *_SECOND_PERSON[form.lower()])
        readings = self.lexicon.readings.get(form.lower(), []) if form.islower() or not at else []
        tags, kinds = self.tags[form.lower()], {each.kind for each in readings}
        before = [word.form.lower() for word in words[:at]]
        nouns = [each for each in readings if each.kind == "N"]
        if nouns and tags <= {"NOUN", "VERB"} and form.islower():
            is_determined = kinds == {"N", "V"} and not _DETERMINERS.isdisjoint(before[-1:])
            if (kinds == {"N"} or is_determined) and len(nouns) == 1 and len(nouns[0].code) == 2:
                return Word(form, "NOUN", FEATURES[nouns[0].code], nouns[0].lemma)
        while before and before[-1] in _BEFORE_A_VERB:
            before.pop()
        person = (
            _SUBJECTS.get(before[-1], "")
            if before and _PREPOSITIONS.isdisjoint(before[-2:-1])
            else ""
        )
        verbs = [each for each in readings if each.kind == "V" and _fits(each.code, person, before)]
        if not any(word.form in _CLITICS for word in words[at + 1 : at + 2]):
            verbs = [each for each in verbs if each.code != "INF" or form.endswith("r")]
        is_verb = kinds == {"V"} and tags <= set(VERBS)
        is_verb |= person in ("1s", "2s") or (person == "3s" and tags <= {*VERBS, "NOUN", "ADJ"})
        if not is_verb or len({each.lemma for each in verbs}) != 1 or "PTPST" in verbs[0].code:
            return Word(form)
        feats = _verb_features(verbs[0].code) if len(set(verbs)) == 1 else ""
        return Word(form, self._verb_tag(verbs[0], words[at + 1 : at + 3]), feats, verbs[0].lemma)

    def _verb_tag(self, verb: Reading, following: Sentence) -> str:
        wanted = {"ter": "PTPST", "haver": "PTPST", "ir": "INF"}.get(verb.lemma)
        forms = [word.form for word in following if word.form not in _BEFORE_A_VERB][:1]
        codes = {each.code[:5] for form in forms for each in self.lexicon.of(form, "V")}
        return "AUX" if verb.lemma in ("ser", "estar") or wanted in codes else "VERB"


def _fits(code: str, person: str, before: list[str]) -> bool:
    """Whether an inflection can follow this subject. An opening `abra` is a command."""
    if code == "PQP3p":  # It is also the simple past, which is far commoner.
        return False
    if person:
        return code == "INF" or (code.endswith(person) and code[:-2] != "IMP")
    return bool(before) or code != "SBJR1s"
