"""Scores from raw text, by the word alignment of the CoNLL 2018 shared task (Zeman et al.)."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from etiqueta.evaluation.outcome import TaggerLike
from etiqueta.evaluation.scores import Score, universal_features
from etiqueta.text.batch import given_columns
from etiqueta.text.document import BLANK, FEATS, LEMMA, POS, WORD, Document

_COLUMNS = {"upos": POS, "feats": FEATS, "lemmas": LEMMA}
_NEW_PARAGRAPH = re.compile(r"^#\s*new(doc|par)\b", re.MULTILINE)


class _Word(NamedTuple):
    start: int
    end: int
    form: str
    is_multiword: bool


def raw_scores(tagger: TaggerLike, documents: Sequence[Document]) -> dict[str, Score]:
    """Tag the text of a tokenised corpus, and score each layer that both sides have."""
    gold = _running_text(documents)
    (answer,) = tagger.pipe([Document(gold.text)], confidence=False)
    if POS in tagger.taggers and tagger.taggers[POS].labelling.label == f"{POS}+{FEATS}":
        tags = [tag.partition("|") for tag in answer.columns[POS]]
        answer.columns |= {POS: [tag[0] for tag in tags], FEATS: [tag[2] for tag in tags]}
    scores = {}
    for name, extents in (("tokens", _tokens), ("sentences", _sentences)):
        ours, theirs = extents(answer), extents(gold)
        scores[name] = Score(len(ours & theirs), len(ours), len(theirs))
    pairs = list(_aligned(_words(gold), _words(answer)))
    scores["words"] = Score(len(pairs), len(answer.starts), len(gold.starts))
    for name, column in _COLUMNS.items():
        if column in answer.columns and given_columns(gold, {column}, {column}):
            values = Counter((gold.columns[column][g], answer.columns[column][a]) for g, a in pairs)
            right = sum(count for pair, count in values.items() if _is_right(column, *pair))
            scores[name] = replace(scores["words"], right=right)
    return scores


def _is_right(column: str, gold: str, answer: str) -> bool:
    if column == FEATS:
        return universal_features(gold) == universal_features(answer)
    return gold == answer or (column == LEMMA and gold == BLANK)


def _running_text(documents: Sequence[Document]) -> Document:
    """The corpus as one text. As in UD's own, only `# newdoc` and `# newpar` open a paragraph."""
    whole = Document("", {name: [] for name in (WORD, *_COLUMNS.values())})
    pieces, size = [], 0
    for each in filter(lambda each: each.lengths, documents):
        comments = getattr(each.source, "before", {0: "# newdoc"})
        for first, stop in each.sentence_bounds():
            start, end = each.starts[first], each.ends[stop - 1]
            gap = each.text[each.ends[first - 1] : start] if first else " "
            gap = "\n\n" if _NEW_PARAGRAPH.search(comments.get(first, "")) else gap
            pieces.append(gap * bool(size) + each.text[start:end])
            size += len(pieces[-1])
            whole.starts += [at + size - end for at in each.starts[first:stop]]
            whole.ends += [at + size - end for at in each.ends[first:stop]]
        whole.lengths += each.lengths
        for name, values in whole.columns.items():
            values += each.columns.get(name) or [BLANK] * len(each.starts)
    return replace(whole, text="".join(pieces))


def _tokens(document: Document) -> set[tuple[int, int]]:
    return set(zip(document.starts, document.ends, strict=True))


def _sentences(document: Document) -> set[tuple[int, int]]:
    return {(document.starts[a], document.ends[b - 1]) for a, b in document.sentence_bounds()}


def _words(document: Document) -> list[_Word]:
    """The words, and a last one beyond the text that stops every scan."""
    sharing, beyond = Counter(document.starts), len(document.text) + 1
    rows = zip(document.starts, document.ends, document.columns[WORD], strict=True)
    words = [_Word(start, end, form.lower(), sharing[start] > 1) for start, end, form in rows]
    return [*words, _Word(beyond, beyond, "", False)]


def _aligned(gold: list[_Word], answer: list[_Word]) -> Iterator[tuple[int, int]]:
    """Words pair by their offsets, and around multiword tokens by their forms."""
    g = a = 0
    while g < len(gold) - 1 and a < len(answer) - 1:
        theirs, ours = gold[g], answer[a]
        if theirs.is_multiword or ours.is_multiword:
            end = theirs.end if theirs.is_multiword else ours.end
            first_g = g = g + (not theirs.is_multiword and theirs.start < ours.start)
            first_a = a = a + (not ours.is_multiword and ours.start < theirs.start)
            while any(
                w.start < end if w.is_multiword else w.end <= end for w in (gold[g], answer[a])
            ):
                word = gold[g] if gold[g].start <= answer[a].start else answer[a]
                g, a = (g + 1, a) if word is gold[g] else (g, a + 1)
                end = max(end, word.end * word.is_multiword)
            for i, j in _common_subsequence(gold[first_g:g], answer[first_a:a]):
                yield first_g + i, first_a + j
        elif theirs[:2] == ours[:2]:
            yield g, a
            g, a = g + 1, a + 1
        else:
            g, a = (g + 1, a) if theirs.start <= ours.start else (g, a + 1)


def _common_subsequence(gold: list[_Word], answer: list[_Word]) -> list[tuple[int, int]]:
    """The longest common subsequence of forms. A tie skips the gold word."""
    best: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for g, a in product(reversed(range(len(gold))), reversed(range(len(answer)))):
        if gold[g].form == answer[a].form:
            best[g, a] = [(g, a), *best.get((g + 1, a + 1), [])]
        else:
            best[g, a] = max(best.get((g + 1, a), []), best.get((g, a + 1), []), key=len)
    return best.get((0, 0), [])
