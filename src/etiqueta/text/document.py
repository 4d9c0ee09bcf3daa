"""A document: the user's text, its words as columns, and the spans found in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, Protocol

WORD = "word"
POS = "pos"
LEMMA = "lemma"
FEATS = "feats"
ENTITIES = "entities"
NOUN_PHRASES = "noun_phrases"
LABEL = "label"
"""The last column of a file that does not say what its columns hold."""

SPAN_TASKS = (ENTITIES, NOUN_PHRASES)

BLANK = "_"
"""How CoNLL-U leaves a field empty."""
UNLABELLED = ""
"""The label of a word that nobody labelled."""


@dataclass(frozen=True, slots=True)
class Span:
    """A labelled stretch of a document's text, in characters, with `end` exclusive."""

    start: int
    end: int
    label: str
    text: str
    confidence: float | None = None


@dataclass(frozen=True, slots=True)
class Word:
    """A syntactic word. The words of one written token (`do`: `de`, `o`) share its offsets."""

    form: str
    start: int
    end: int
    pos: str | None = None
    lemma: str | None = None
    feats: str | None = None
    """As in CoNLL-U: `Gender=Masc|Number=Sing`, or `_` for a word that has none."""


@dataclass(frozen=True, slots=True)
class Sentence:
    start: int
    end: int
    text: str
    words: list[Word] = field(repr=False)


class View(Protocol):
    """Makes the document's fields of these names, from arrays."""

    def starts(self) -> list[int]: ...
    def ends(self) -> list[int]: ...
    def columns(self) -> dict[str, list[str]]: ...
    def spans(self) -> dict[str, list[Span]]: ...
    def spans_of(self, task: str) -> list[Span]: ...


_DEFERRED = ("columns", "starts", "ends", "spans")


@dataclass
class Document:
    """A text and what is known of it.

    Words are kept as parallel lists; `words` and `sentences` build their objects on request. Raw
    text has no columns until a tokenizer has filled them. A tagger leaves its answers in arrays,
    and each list is made when it is first read.
    """

    text: str
    columns: dict[str, list[str]] = field(default_factory=dict, repr=False)
    """One value per word under each name: `word`, `pos`, IOB2 tags under `entities`, ..."""
    starts: list[int] = field(default_factory=list, repr=False)
    ends: list[int] = field(default_factory=list, repr=False)
    lengths: list[int] = field(default_factory=list, repr=False)
    """The number of words in each sentence; never zero."""
    spans: dict[str, list[Span]] = field(default_factory=dict, repr=False)
    meta: dict[str, Any] = field(default_factory=dict, repr=False)
    """The other fields of the record that the text came in, such as `id`."""
    source: Any = field(default=None, repr=False, compare=False)
    """What a reader keeps so that its writer, or a scorer, loses nothing of the file."""
    is_loose: bool = field(default=False, repr=False)
    """Whether the sentences came one by one, and so are not known to belong to one text."""

    @property
    def text_lengths(self) -> list[int]:
        """The number of sentences in each connected text."""
        return [1] * len(self.lengths) if self.is_loose else [len(self.lengths)]

    @property
    def is_tokenized(self) -> bool:
        return WORD in self.columns

    @property
    def words(self) -> list[Word]:
        forms = self.columns.get(WORD, [])
        absent: Sequence[str | None] = [None] * len(forms)
        tags, lemmas, feats = (self.columns.get(name) or absent for name in (POS, LEMMA, FEATS))
        return list(map(Word, forms, self.starts, self.ends, tags, lemmas, feats))

    @property
    def sentences(self) -> list[Sentence]:
        words = self.words
        sentences = []
        for first, stop in self.sentence_bounds():
            start, end = self.starts[first], self.ends[stop - 1]
            sentences.append(Sentence(start, end, self.text[start:end], words[first:stop]))
        return sentences

    @property
    def entities(self) -> list[Span]:
        return self._spans_of(ENTITIES)

    @property
    def noun_phrases(self) -> list[Span]:
        return self._spans_of(NOUN_PHRASES)

    def sentence_bounds(self) -> list[tuple[int, int]]:
        """Each sentence as the index of its first word and the index past its last."""
        return list(pairwise(accumulate(self.lengths, initial=0)))

    def span(self, first: int, stop: int, label: str, confidence: float | None = None) -> Span:
        """The span over the words `first` to `stop`, exclusive."""
        start, end = self.starts[first], self.ends[stop - 1]
        return Span(start, end, label, self.text[start:end], confidence)

    def defer_to(self, view: View) -> None:
        """Take the words, columns and spans of `view`, and keep any others that it has."""
        if self.columns or self.spans:
            self.columns.update(view.columns())
            self.spans.update(view.spans())
            self.starts, self.ends = view.starts(), view.ends()
        else:
            del self.columns, self.starts, self.ends, self.spans
            self._view = view

    def _spans_of(self, task: str) -> list[Span]:
        return self.spans.get(task, []) if "spans" in vars(self) else self._view.spans_of(task)

    if not TYPE_CHECKING:  # A type checker would accept any misspelt attribute.

        def __getattr__(self, name):
            if name in _DEFERRED:
                return vars(self).setdefault(name, getattr(self._view, name)())
            return object.__getattribute__(self, name)

    def __getstate__(self) -> dict[str, Any]:
        """Copies and pickles hold plain lists, whichever of them have been read."""
        made = {name: getattr(self, name) for name in _DEFERRED}
        others = {name: value for name, value in vars(self).items() if name != "_view"}
        return dict(sorted((others | made).items()))

    def _repr_html_(self) -> str:
        from etiqueta.text.highlights import document_html

        return document_html(self)

    @classmethod
    def from_columns(cls, columns: dict[str, list[str]], lengths: list[int]) -> Document:
        """A document whose text is its words, with a space between them and a sentence a line."""
        forms = columns[WORD]
        bounds = pairwise(accumulate(lengths, initial=0))
        text = "\n".join(" ".join(forms[first:stop]) for first, stop in bounds)
        past = list(accumulate([len(form) + 1 for form in forms], initial=0))
        return cls(text, columns, past[:-1], [end - 1 for end in past[1:]], lengths)
