"""Searching a corpus: a concordance, or a frequency table of what matched."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from glob import iglob
from itertools import groupby
from typing import TYPE_CHECKING, Any

from etiqueta.atomic import FilePath
from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions, read_documents
from etiqueta.formats.catalog import format_of_extension
from etiqueta.formats.paths import input_paths
from etiqueta.formats.source import Source
from etiqueta.grammar.matching.matcher import Mode
from etiqueta.grammar.reading.brackets import column_of, known_values, values_of
from etiqueta.query.batches import Batch, document_batches, is_own_parquet, parquet_batches
from etiqueta.query.columns import Annotator
from etiqueta.query.pattern import Pattern
from etiqueta.text.document import BLANK, Document

if TYPE_CHECKING:
    import pandas as pd

    from etiqueta.tagging.tagger import Tagger

CONCORDANCE = ("file", "document", "sentence", "start", "end", "left", "match", "right")

Corpus = FilePath | Document | Iterable[FilePath | Document]


def search(
    pattern: FilePath,
    corpus: Corpus,
    *,
    count: str | Sequence[str] = (),
    model: Tagger | FilePath | None = None,
    mode: Mode = "longest",
    context: int = 40,
    reading: ReadOptions | None = None,
) -> pd.DataFrame:
    """A row for each match of `pattern`, such as `[lemma=ter] [VERB]`, or of a grammar's file.

    `corpus` is files, documents or texts. Raw text is tagged by `model`, or else by `pt`.
    `count` names columns or features, and gives the frequency of their values in the matches.
    `context` is how many characters `left` and `right` hold.
    """
    import pandas as pd

    query = Query(pattern, count, model, mode, context)
    return pd.DataFrame(list(query.rows(corpus, reading or ReadOptions())), columns=query.header)


class Query:
    """Streams the rows that `search` gathers."""

    def __init__(
        self,
        pattern: FilePath,
        count: str | Sequence[str],
        model: Tagger | FilePath | None,
        mode: Mode,
        context: int,
    ) -> None:
        if context < 0:
            raise DataError(f"the context must be 0 or more characters, got {context}")
        self._pattern, self._mode, self._context = Pattern(pattern), mode, context
        keys = count.replace(",", " ").split() if isinstance(count, str) else count
        self._keys = list(keys or ())
        wanted = {*self._pattern.alphabet.columns, *map(column_of, self._keys)}
        self._annotator = Annotator(wanted, [self._check], model)
        self.header = [*self._keys, "count"] if self._keys else list(CONCORDANCE)

    def rows(self, corpus: Corpus, reading: ReadOptions) -> Iterator[tuple[Any, ...]]:
        counts = Counter[tuple[str, ...]]()
        for name, batches in self._files(corpus, reading):
            documents = sentences = 0
            for batch in batches:
                if len(batch.starts) and self._keys:
                    counts.update(self._values(batch))
                elif len(batch.starts):
                    yield from self._concordance(batch, name, documents, sentences)
                documents, sentences = documents + len(batch.texts), sentences + len(batch.firsts)
        self._annotator.finish()
        yield from ((*values, number) for values, number in counts.most_common())

    def _check(self, labels: dict[str, set[str]]) -> None:
        self._pattern.alphabet.check(labels, strict=True)
        for key in self._keys:
            known_values(key, labels, is_sample=False)

    def _files(self, corpus: Corpus, reading: ReadOptions) -> Iterator[tuple[str, Iterator[Batch]]]:
        batches = partial(document_batches, annotator=self._annotator)
        is_one = isinstance(corpus, str | Document) or not isinstance(corpus, Iterable)
        items: Any = [corpus] if is_one else corpus
        for are_paths, run in groupby(map(_path_or_document, items), lambda x: isinstance(x, str)):
            if not are_paths:
                yield "", batches(run)
            for path in input_paths(list(run)) if are_paths else ():
                source = Source(os.fspath(path), reading)
                is_parquet = reading == ReadOptions() and format_of_extension(path) == "parquet"
                if is_parquet and is_own_parquet(source):
                    yield source.name, parquet_batches(source, self._annotator)
                else:
                    yield source.name, batches(read_documents(path, reading))

    def _concordance(
        self, batch: Batch, name: str, documents: int, sentences: int
    ) -> Iterator[tuple[Any, ...]]:
        first, _, starts, ends = self._pattern.find(batch, self._mode)
        document = batch.bases.searchsorted(starts, "right") - 1
        sentence = batch.firsts.searchsorted(first, "right") + sentences
        places = document, sentence, starts - batch.bases[document], ends - batch.bases[document]
        for at, number, start, end in zip(*(each.tolist() for each in places), strict=True):
            text, reach = batch.texts[at], self._context
            left, right = text[max(0, start - reach) : start], text[end : end + reach]
            yield name, documents + at + 1, number, start, end, left, text[start:end], right

    def _values(self, batch: Batch) -> Iterator[tuple[str, ...]]:
        """For each match, each key's values in its words, with spaces between them."""
        first, last = self._pattern.find(batch, self._mode)[:2].tolist()
        columns = []
        for key in self._keys:
            codes, labels = batch.columns[column_of(key)]
            values = (values_of(key, label) for label in labels)
            shown = [(",".join(each) if key[0].isupper() else each[-1]) or BLANK for each in values]
            words = list(map(shown.__getitem__, codes.tolist()))
            columns.append([" ".join(words[a : b + 1]) for a, b in zip(first, last, strict=True)])
        return zip(*columns, strict=True)


def _path_or_document(item: Any) -> Any:
    """A string is a text only if it has a space and cannot be the name of a file."""
    if not isinstance(item, str | os.PathLike | Document):
        raise DataError(f"expected a path, a text or a Document, got {type(item).__name__}")
    if not isinstance(item, str):
        return item if isinstance(item, Document) else os.fspath(item)
    is_text = len(item.split()) != 1 and not format_of_extension(item)
    is_text = is_text and not os.path.exists(item) and not any(iglob(item[:255]))  # noqa: PTH110, PTH207
    return Document(item) if is_text else item
