"""How a corpus divides written tokens into words, and how to tell that from the corpus."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, count, pairwise
from operator import eq
from typing import Literal

from etiqueta.text.contractions import AMBIGUOUS, CONTRACTIONS, find_clitics, match_case
from etiqueta.text.document import WORD, Document
from etiqueta.text.normalization import map_joined, normalize
from etiqueta.text.tokenizer.inner_marks import learn_separated
from etiqueta.text.wordlists import AFTER_LOST_CONSONANT, PRONOUNS

Hyphen = Literal["dropped", "verb", "pronoun", "word"]

# Pairs that are next to never written apart, in Portuguese or in its neighbours.
_TELLING = ("do", "da", "dos", "das", "no", "na", "nas", "pelo", "pela", "ao", "aos")
_PLAIN_CONTRACTIONS = CONTRACTIONS.keys() - AMBIGUOUS
_FINITE_OR_INFINITIVE = ("ou", "am", "ar", "er", "ir", "ndo", "iu", "eu")


@dataclass(frozen=True)
class Conventions:
    """By default every written token is one word."""

    contractions: bool = False
    clitics: bool = False
    hyphen: Hyphen = "dropped"
    """What becomes of the hyphen between a verb and its pronoun."""
    restores_verbs: bool = False
    """Whether `vê-la` gives `ver` rather than `vê`."""
    exceptions: dict[str, list[str]] = field(default_factory=dict)
    """The words of lower-case tokens that the corpus divides in its own way, or not at all."""
    separated: list[str] = field(default_factory=list)
    """The places where a mark inside a token is a word of its own; see `inner_marks`."""

    def contracted_forms(self) -> Collection[str]:
        """In lower case, the tokens with no hyphen that `split` may divide."""
        return CONTRACTIONS.keys() | self.exceptions.keys() if self.contractions else ()

    def cuts_like(self, other: Conventions) -> bool:
        """Whether the two differ in nothing but a few exceptions."""
        return replace(self, exceptions={}) == replace(other, exceptions={})

    def unsplit(self, words: Iterable[str]) -> list[str]:
        """Those of `words` that can only be contractions, and that should have been divided."""
        found = _PLAIN_CONTRACTIONS.intersection(map(str.lower, words)) if self.contractions else ()
        return sorted(filter(self.split, found))

    def split(self, token: str) -> tuple[str, ...]:
        """The words of a normalised token, or nothing if it stays whole."""
        if self.contractions:
            lower = token.lower()
            if pieces := self.exceptions.get(lower) or CONTRACTIONS.get(lower):
                return match_case(pieces, token) if len(pieces) > 1 else ()
        if not (self.clitics and "-" in token and (found := find_clitics(token))):
            return ()
        verb = found.verb(restored=self.restores_verbs)
        if self.hyphen == "verb":
            return (*(f"{word}-" for word in (verb, *found.pronouns[:-1])), found.pronouns[-1])
        if self.hyphen == "pronoun":
            return (verb, *(f"-{pronoun}" for pronoun in found.pronouns))
        if self.hyphen == "word":
            return (verb, *(word for pronoun in found.pronouns for word in ("-", pronoun)))
        return (verb, *found.pronouns)


def learn_conventions(documents: Sequence[Document]) -> Conventions:
    """The conventions that most of a tokenised corpus follows."""
    words: list[str] = []
    spellings: defaultdict[str, Counter[tuple[str, ...]]] = defaultdict(Counter)
    for document in documents:
        forms = document.columns.get(WORD, [])
        words += forms
        for token, pieces in _multiword_tokens(document, forms):
            spellings[normalize(token).lower()][pieces] += 1
    words = map_joined(lambda text: normalize(text).lower(), words)
    counts, pairs = Counter(words), Counter[tuple[str, ...]](pairwise(words))

    apart = sum(pairs[CONTRACTIONS[form]] for form in _TELLING)
    contractions = apart > sum(counts[form] for form in _TELLING)
    hyphens, restored = _clitic_evidence(pairs)
    joined = sum(n for word, n in counts.items() if "-" in word and find_clitics(word))
    if contractions:
        clitics = hyphens.total() >= joined
    else:
        # A verb before a bare `se` occurs in any corpus, and before `la` in other languages.
        is_portuguese = 1000 * (counts["não"] + counts["na"] + counts["ao"]) > len(words)
        shown = sum("-" in token and bool(find_clitics(token)) for token in spellings)
        shown += hyphens.total() - hyphens["dropped"] + abs(restored)
        clitics = is_portuguese and shown > joined
    return Conventions(
        contractions,
        clitics,
        hyphens.most_common(1)[0][0] if clitics and hyphens else "dropped",
        clitics and restored > 0,
        _exceptions(counts, pairs, spellings) if contractions else {},
        learn_separated(documents),
    )


def _multiword_tokens(
    document: Document, forms: list[str]
) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each token that several of `forms` share, with those words in lower case."""
    starts = document.starts
    stop = 0
    for first in compress(count(), map(eq, starts, starts[1:])):
        if first >= stop:
            stop = first + 2
            while stop < len(starts) and starts[stop] == starts[first]:
                stop += 1
            token = document.text[starts[first] : document.ends[first]]
            yield token, tuple(form.lower() for form in forms[first:stop])


def _clitic_evidence(pairs: Counter[tuple[str, ...]]) -> tuple[Counter[Hyphen], int]:
    """Votes on the hyphen, and by how many `ver la` outnumbers `vê la`."""
    hyphens: Counter[Hyphen] = Counter()
    restored = 0
    for (left, right), n in pairs.items():
        pronoun = right.removeprefix("-")
        if pronoun not in PRONOUNS:
            continue
        verb = left.removesuffix("-")
        elided = pronoun in AFTER_LOST_CONSONANT and verb.endswith(tuple("ráêíiô"))
        if elided:
            restored += n if verb.endswith("r") else -n
        if left == "-":
            hyphens["word"] += n * (pronoun in ("se", "lhe", "lhes", "lo", "los"))
        elif right != pronoun:
            hyphens["pronoun"] += n
        elif left != verb:
            hyphens["verb"] += n * (pronoun not in ("o", "a", "as", "to", "no"))
        elif elided or (pronoun in ("se", "lhe", "me") and verb.endswith(_FINITE_OR_INFINITIVE)):
            hyphens["dropped"] += n
    return +hyphens, restored


def _exceptions(
    counts: Counter[str],
    pairs: Counter[tuple[str, ...]],
    spellings: dict[str, Counter[tuple[str, ...]]],
) -> dict[str, list[str]]:
    exceptions = {}
    for form in CONTRACTIONS.keys() - AMBIGUOUS - spellings.keys():
        if counts[form] > (0 if spellings else pairs[CONTRACTIONS[form]]):
            exceptions[form] = [form]
    for form, seen in spellings.items():
        pieces, times = seen.most_common(1)[0]
        if not form.isalpha():
            continue
        if times < counts[form] and form in CONTRACTIONS and form not in AMBIGUOUS:
            exceptions[form] = [form]
        elif times > max(1, counts[form]) and pieces != CONTRACTIONS.get(form):
            exceptions[form] = list(pieces)
    return dict(sorted(exceptions.items()))
