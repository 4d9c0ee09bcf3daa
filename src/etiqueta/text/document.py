"""A document: the user's text, its words as columns, and the spans found in it."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import accumulate, pairwise
from numbers import Integral
from typing import TYPE_CHECKING, Any, Protocol

from etiqueta.errors import DataError, suggestion
from etiqueta.text.highlights import Highlights, Mark

if TYPE_CHECKING:
    import pandas as pd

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


def parse_features(feats: str) -> dict[str, str]:
    return dict(item.partition("=")[::2] for item in feats.split("|") if item not in (BLANK, ""))


class _Linked:
    """Knows of its document through a slot that is no field, so it compares and pickles alone."""

    __slots__ = ("_link",)

    def _set_link(self, link: Any) -> None:
        object.__setattr__(self, "_link", link)

    def _get_link(self, origin: str) -> Any:
        if (link := getattr(self, "_link", None)) is None:
            raise DataError(f"this {type(self).__name__} has no document; take it from {origin}")
        return link


@dataclass(frozen=True, slots=True)
class Span(_Linked):
    """A labelled stretch of a document's text, in characters, with `end` exclusive."""

    start: int
    end: int
    label: str
    text: str
    confidence: float | None = None

    @property
    def words(self) -> list[Word]:
        """Its words. A noun phrase that starts inside `do` has `o` and not `de`."""
        document, task = self._get_link("`entities` or `noun_phrases` of a tagged one")
        first = bisect_right(document.ends, self.start)
        stop = bisect_left(document.starts, self.end)
        labels = document.columns.get(task)
        words = enumerate(document._words(slice(first, stop)), first)
        return [word for at, word in words if not labels or labels[at] != "O"]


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

    @property
    def morph(self) -> dict[str, str]:
        """The features by name: `{"Gender": "Masc", "Number": "Sing"}`."""
        return parse_features(self.feats or BLANK)


@dataclass(frozen=True, slots=True)
class Sentence(_Linked):
    start: int
    end: int
    text: str
    words: list[Word] = field(repr=False)

    @property
    def entities(self) -> list[Span]:
        """Those that start in it."""
        return self._get_link("`sentences` of one")


class View(Protocol):
    """Makes the document's fields of these names, from arrays."""

    def starts(self) -> list[int]: ...
    def ends(self) -> list[int]: ...
    def columns(self) -> dict[str, list[str]]: ...
    def spans(self) -> dict[str, list[Span]]: ...
    def spans_of(self, task: str) -> list[Span]: ...


_DEFERRED = ("columns", "starts", "ends", "spans")
_KEYS = ("text", "words", "sentences", "spans", *SPAN_TASKS)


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
        return self._words(slice(None))

    @property
    def sentences(self) -> list[Sentence]:
        words, entities = self.words, sorted(self.entities, key=lambda span: span.start)
        opens, sentences = [span.start for span in entities], []
        for first, stop in self.sentence_bounds():
            start, end = self.starts[first], self.ends[stop - 1]
            sentences.append(Sentence(start, end, self.text[start:end], words[first:stop]))
            sentences[-1]._set_link(entities[bisect_left(opens, start) : bisect_left(opens, end)])
        return sentences

    @property
    def entities(self) -> list[Span]:
        """To set them, assign spans or `(start, end, label)`. The words' labels follow."""
        return self._spans_of(ENTITIES)

    @entities.setter
    def entities(self, entities: Iterable[Span | tuple[int, int, str]]) -> None:
        spans = sorted(map(self._checked_span, entities), key=lambda span: span.start)
        for left, right in (pair for pair in pairwise(spans) if pair[0].end > pair[1].start):
            raise DataError(f"the entities {left.text!r} and {right.text!r} overlap")
        self.spans[ENTITIES] = spans
        if self.is_tokenized:
            self.columns[ENTITIES] = spans_to_labels(self, spans)

    @property
    def noun_phrases(self) -> list[Span]:
        return self._spans_of(NOUN_PHRASES)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each word: its `sentence` (from 1), `form`, `start`, `end` and labels."""
        import pandas as pd

        numbers = [n for n, length in enumerate(self.lengths, 1) for _ in range(length)]
        return pd.DataFrame({"sentence": numbers, **self._word_fields()})

    def to_dict(self) -> dict[str, Any]:
        """Plain values for `json.dumps`, laid out as a line of `jsonl` is. See `from_dict`."""
        fields = self._word_fields()
        rows = zip(*fields.values(), strict=True)
        bounds = [(self.starts[a], self.ends[b - 1]) for a, b in self.sentence_bounds()]
        spans = {task: list(map(asdict, each)) for task, each in self.spans.items()}
        return {
            **{f"input_{key}" if key in _KEYS else key: each for key, each in self.meta.items()},
            "text": self.text,
            "words": [dict(zip(fields, row, strict=True)) for row in rows],
            "sentences": [{"start": a, "end": b, "text": self.text[a:b]} for a, b in bounds],
            **{task: spans.pop(task, []) for task in SPAN_TASKS},
            **({"spans": spans} if spans else {}),
        }

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> Document:
        """The document that `to_dict` gave this record for."""
        try:
            words = record["words"]
            keys = [key for key, value in words[0].items() if value is not None] if words else []
            columns = {WORD if key == "form" else key: [w[key] for w in words] for key in keys}
            starts, ends = columns.pop("start", []), columns.pop("end", [])
            firsts = [bisect_left(starts, each["start"]) for each in record["sentences"]]
            lengths = [stop - first for first, stop in pairwise([*firsts, len(words)])]
            listed = {task: record[task] for task in SPAN_TASKS if record[task] or task in columns}
            listed |= record.get("spans", {})
            spans = {task: [Span(**span) for span in each] for task, each in listed.items()}
            meta = {key: value for key, value in record.items() if key not in _KEYS}
            return cls(record["text"], columns, starts, ends, lengths, spans, meta)
        except (KeyError, TypeError, AttributeError) as error:
            raise DataError(f"expected a record from `to_dict`, but found {error!r}") from None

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

    def _checked_span(self, entity: object) -> Span:
        match entity:
            case Span(start, end, label) | (Integral() as start, Integral() as end, str(label)):
                if 0 <= int(start) < int(end) <= len(self.text) and label.split() == [label]:
                    text = self.text[int(start) : int(end)]
                    confidence = entity.confidence if isinstance(entity, Span) else None
                    return Span(int(start), int(end), label, text, confidence)
        raise DataError(
            f"expected a start and an end within {len(self.text)} characters, and a label of one "
            f"word; got {entity!r}"
        )

    def _words(self, part: slice) -> list[Word]:
        forms = self.columns.get(WORD, [])[part]
        absent: Sequence[str | None] = [None] * len(forms)
        labels = (self.columns.get(name, [])[part] or absent for name in (POS, LEMMA, FEATS))
        tags, lemmas, feats = labels
        return list(map(Word, forms, self.starts[part], self.ends[part], tags, lemmas, feats))

    def _word_fields(self) -> dict[str, list[Any]]:
        labels = dict(self.columns)
        return {"form": labels.pop(WORD, []), "start": self.starts, "end": self.ends, **labels}

    def _spans_of(self, task: str) -> list[Span]:
        spans = self.spans.get(task, []) if "spans" in vars(self) else self._view.spans_of(task)
        if spans and self.lengths and not hasattr(spans[-1], "_link"):
            for span in spans:
                span._set_link((self, task))
        return spans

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
        return highlights_of(self).preview()

    @classmethod
    def from_columns(cls, columns: dict[str, list[str]], lengths: list[int]) -> Document:
        """A document whose text is its words, with a space between them and a sentence a line."""
        forms = columns[WORD]
        bounds = pairwise(accumulate(lengths, initial=0))
        text = "\n".join(" ".join(forms[first:stop]) for first, stop in bounds)
        past = list(accumulate([len(form) + 1 for form in forms], initial=0))
        return cls(text, columns, past[:-1], [end - 1 for end in past[1:]], lengths)


def spans_to_labels(document: Document, spans: Iterable[Span]) -> list[str]:
    """IOB2 labels for a tokenised document.

    A span takes every word that it touches and restarts in each sentence; of two that overlap,
    the earlier, then the longer, keeps the shared words.
    """
    from etiqueta.text.schemes import OUTSIDE, join_label  # Reading a file need not import NumPy.

    labels = [OUTSIDE] * len(document.starts)
    sentence_firsts = {first for first, _ in document.sentence_bounds()}
    taken = 0
    for span in sorted(spans, key=lambda span: (span.start, -span.end)):
        first = max(taken, bisect_right(document.ends, span.start))
        stop = bisect_left(document.starts, span.end)
        for index in range(first, stop):
            opens = index == first or index in sentence_firsts
            labels[index] = join_label("B" if opens else "I", span.label)
        taken = max(taken, stop)
    return labels


def spans_of(document: Document, task: str) -> list[Span]:
    """The spans of one kind, whether the document has them as spans or as a column of labels."""
    if task in document.spans or task not in document.columns:
        return document.spans.get(task, [])
    from etiqueta.text.schemes import label_chunks

    chunks = label_chunks([label or "O" for label in document.columns[task]], document.lengths)
    return [document.span(first, stop, label) for first, stop, label in chunks.triples()]


def missing_column(name: str, document: Document) -> DataError:
    known = {*document.columns, *document.spans}
    hint = suggestion(name, known) if known else "it is raw text"
    return DataError(f"the input has no column {name!r}; {hint}")


def highlights_of(document: Document, only: str | None = None) -> Highlights:
    """What a page shows of a document: everything, or `only` one column or kind of span."""
    from etiqueta.text.schemes import marks_spans

    columns, spans = document.columns, document.spans
    if only is not None and only not in columns and only not in spans:
        raise missing_column(only, document)
    names = [only] if only else [each for each in {**spans, **columns} if each != WORD]
    tasks = [name for name in names if name in spans or name in SPAN_TASKS]
    others = [name for name in names if name not in tasks]
    if (unnamed := only or LABEL) in others and marks_spans(columns[unnamed]):
        others.remove(unnamed)
        tasks = tasks or [unnamed]
    marks = (
        Mark(span.start, span.end, span.label, span.confidence, task == NOUN_PHRASES)
        for task in tasks
        for span in spans_of(document, task)
    )
    tags = columns[POS if POS in others else others[-1]] if others else []
    words = zip(document.starts, document.ends, columns.get(WORD, []), tags, strict=False)
    return Highlights(document.text, marks, words)


def excerpt_of(
    document: Document, start: int, end: int, words: slice, lengths: list[int]
) -> Document:
    """The text from `start` to `end`, with these words and sentences and the spans inside it."""
    spans = {
        task: [
            replace(span, start=span.start - start, end=span.end - start)
            for span in found
            if start <= span.start and span.end <= end
        ]
        for task, found in document.spans.items()
    }
    columns = {name: values[words] for name, values in document.columns.items()}
    starts, ends = ([at - start for at in each[words]] for each in (document.starts, document.ends))
    return Document(document.text[start:end], columns, starts, ends, lengths, spans, document.meta)
