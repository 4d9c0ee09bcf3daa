"""Writing a stream of labelled documents to disk as a split, and reading it back."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np
import torch

from etiqueta.errors import DataError
from etiqueta.features.frame import WRITTEN
from etiqueta.tagging.batching import batched
from etiqueta.text.document import BLANK, LABEL, POS, WORD, Document
from etiqueta.training.data.arrow_file import Array
from etiqueta.training.data.columns import Numbering, StoredColumn, write_codes
from etiqueta.training.data.split import Split

_PIECE_WORDS = 20_000


def write_split(documents: Iterable[Document], unwanted: Iterable[str] = ()) -> Split:
    """From at least one document with words and labels. It keeps the columns that all have."""
    rest = iter(documents)
    first = next(rest)
    names = sorted(first.columns.keys() - unwanted | {WORD, LABEL})
    numberings = {name: Numbering() for name in names}
    lengths, text_lengths = array("q"), array("q")

    def codes(group: list[Document]) -> dict[str, Array]:
        for document in group:
            lengths.extend(document.lengths)
            text_lengths.extend(document.text_lengths)
            for name in numberings.keys() - document.columns.keys():
                del numberings[name]
        found = {
            name: numbering(chain.from_iterable(each.columns[name] for each in group))
            for name, numbering in numberings.items()
        }
        return dict.fromkeys(names, found[WORD]) | found  # The file's fields cannot change.

    groups = batched(chain([first], rest), lambda each: len(each.starts), _PIECE_WORDS)
    file = write_codes(map(codes, groups))
    sizes, sentences = (torch.from_numpy(np.array(each)) for each in (lengths, text_lengths))
    starts = sizes.cumsum(0) - sizes
    columns = {
        name: StoredColumn(file, name, _checked(numbering.strings(), name), starts)
        for name, numbering in numberings.items()
    }
    if POS in columns and columns[POS].values == [BLANK]:
        del columns[POS]  # A treebank left it unfilled, so it is predicted.
    gold = columns.pop(LABEL)
    return Split(sizes, torch.repeat_interleave(sentences), columns, gold)


def read_split(split: Split) -> Iterator[Document]:
    """The documents again, with their words as written and their labels under `label`."""
    for block in split.blocks():
        frame = block.frame
        columns = {name: frame[WRITTEN if name == WORD else name] for name in split.columns}
        values = {name: each.strings() for name, each in {**columns, LABEL: block.gold}.items()}
        lengths, stop = iter(frame.lengths.tolist()), 0
        for count in frame.document.unique_consecutive(return_counts=True)[1].tolist():
            own = list(islice(lengths, count))
            words = slice(stop, stop := stop + sum(own))
            yield Document.from_columns({name: each[words] for name, each in values.items()}, own)


def _checked(values: list[str], name: str) -> list[str]:
    try:
        "".join(values).encode()
    except UnicodeError as error:
        raise DataError(f"the column {name!r} holds text that is not valid Unicode") from error
    return values
