"""Giving documents the columns that a pattern tests: their own, or else a model's."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby, tee
from typing import TYPE_CHECKING

from etiqueta.grammar.matching.joining import word_columns
from etiqueta.grammar.reading.brackets import OPEN_COLUMNS
from etiqueta.text.document import BLANK, FEATS, LEMMA, POS, SPAN_TASKS, WORD, Document
from etiqueta.text.schemes import OUTSIDE
from etiqueta.text.tokenizer import Tokenizer

if TYPE_CHECKING:
    from etiqueta.tagging.tagger import Tagger


@dataclass
class Annotator:
    """Raw text is tagged by `model`, or by `pt`. A tagged file is tagged only by a `model`."""

    wanted: set[str]
    checks: list[Callable[[dict[str, set[str]]], None]]
    """Each raises an error if its pattern cannot hold, given the labels of each column."""
    model: Tagger | str | os.PathLike[str] | None = None
    labels: dict[str, set[str]] = field(default_factory=dict)
    """Every column met so far, with the labels of those that are wanted and can be checked."""

    def __call__(self, documents: Iterable[Document]) -> Iterator[Document]:
        """Copies with words and every wanted column. What a document lacks is left blank."""
        for needs_model, run in groupby(documents, self._needs_model):
            for each in self._tagged(run) if needs_model else run:
                if not each.is_tokenized:
                    each = replace(each, columns={}, spans=dict(each.spans))
                    self._tokenizer.tokenize(each)
                columns = word_columns(each)
                for name, values in columns.items():
                    self.note(name, values)
                for name in self.wanted - columns.keys():
                    columns[name] = [OUTSIDE if name in SPAN_TASKS else BLANK] * len(each.starts)
                yield replace(each, columns=columns)

    def note(self, name: str, labels: Iterable[str]) -> None:
        is_kept = name in self.wanted and name not in OPEN_COLUMNS
        self.labels.setdefault(name, set()).update(labels if is_kept else ())

    def finish(self) -> None:
        """Check the pattern against all that was read. A column of blanks counts as absent."""
        self._check({name: each for name, each in self.labels.items() if each != {BLANK}})

    def _check(self, labels: dict[str, set[str]]) -> None:
        for check in self.checks if labels else ():
            check(labels)

    def _needs_model(self, document: Document) -> bool:
        if not document.is_tokenized:
            lacking = self.wanted - document.spans.keys()
            # Words alone come from the model too, since only its tokenizer splits clitics.
            return bool(lacking - {WORD} if document.spans else lacking or self.model)
        return self.model is not None and not self.wanted <= _filled(document).keys()

    def _tagged(self, documents: Iterable[Document]) -> Iterator[Document]:
        originals, others = tee(documents)
        bare = (
            replace(each, columns={k: v for k, v in each.columns.items() if k == WORD}, spans={})
            for each in others
        )
        for own, tagged in zip(originals, self._tagger.pipe(bare, confidence=False), strict=True):
            columns = own.columns | {WORD: tagged.columns[WORD]}
            kept = _filled(replace(tagged, columns=columns, spans=own.spans))
            yield replace(tagged, columns=tagged.columns | kept, spans={})

    @cached_property
    def _tokenizer(self) -> Tokenizer:
        return Tokenizer()

    @cached_property
    def _tagger(self) -> Tagger:
        from etiqueta.tagging.pipeline import load  # Searching a tagged file needs no torch.

        tagger = self.model
        if tagger is None:
            tagger = load(tasks=self.wanted & {POS, LEMMA, FEATS, *SPAN_TASKS} or [POS])
        elif isinstance(tagger, str | os.PathLike):
            tagger = load(tagger)
        for task, each in tagger.taggers.items():
            self.note(task, each.labels)
        if self.model is None:  # A slip is reported before the text is tagged.
            self._check({name: set() for name in (WORD, LEMMA, FEATS, *SPAN_TASKS)} | self.labels)
        return tagger


def _filled(document: Document) -> dict[str, list[str]]:
    return {name: each for name, each in word_columns(document).items() if set(each) != {BLANK}}
