"""What a span scheme allows of a `CRFLayer`'s labels."""

from __future__ import annotations

from collections.abc import Sequence

import torch
from torch import Tensor

from etiqueta.errors import DataError, suggestion
from etiqueta.text.schemes import OUTSIDE, Scheme, legal_moves, split_label

_SPELLINGS: dict[str, Scheme] = {
    "io": "io",
    "iob1": "iob1",
    **dict.fromkeys(["iob2", "bio"], "iob2"),
    **dict.fromkeys(["bilou", "biluo", "iobes", "bioes"], "bilou"),
}
_NEEDED = {"io": "I", "iob1": "I", "iob2": "B", "bilou": "LU"}
_AT_THE_START = {"iob1": {"B": "I"}, "iob2": {"I": "B"}, "bilou": {"I": "B", "L": "U"}}
_AT_THE_END = {"bilou": {"B": "U", "I": "L"}}


class SchemeRules:
    def __init__(self, labels: Sequence[str], name: str) -> None:
        if (scheme := _SPELLINGS.get(str(name).lower())) is None:
            raise DataError(f"unknown scheme {name!r}; {suggestion(str(name), _SPELLINGS)}")
        _check_labels(labels, scheme)
        parts = list(map(split_label, labels))
        number = {part: index for index, part in enumerate(parts)}
        tables: list[object] = [legal_moves(labels, scheme)]
        for changes in (_AT_THE_START.get(scheme, {}), _AT_THE_END.get(scheme, {})):
            changed = [(changes.get(prefix, ""), category) for prefix, category in parts]
            tables.append([number.get(part, own) for own, part in enumerate(changed)])
        with torch.inference_mode(False):
            self._by_device = {"cpu": [torch.tensor(each, device="cpu") for each in tables]}

    def on(self, device: torch.device) -> list[Tensor]:
        """The legal moves [K + 1, K + 1]; and what each label [K] is first, and last, in a row."""
        if torch.compiler.is_compiling():  # Its tensors hold no data, and must not be kept.
            return [each.to(device) for each in self._by_device["cpu"]]
        if str(device) not in self._by_device:
            with torch.inference_mode(False):  # Training may use what decoding asked for first.
                self._by_device[str(device)] = [each.to(device) for each in self._by_device["cpu"]]
        return self._by_device[str(device)]

    def with_whole_entities(self, path: Tensor, offsets: Tensor) -> Tensor:
        """`path`, which has a spare last row, with the entities that an edge cuts made whole."""
        for table, words in zip(self.on(path.device)[1:], (offsets, offsets - 1), strict=True):
            own = path[words]
            known = own.clamp(0, len(table) - 1)
            path = path.index_put((words,), table[known].where(own == known, own))
        return path


def _check_labels(labels: Sequence[str], scheme: Scheme) -> None:
    if isinstance(labels, str) or not all(isinstance(label, str) for label in labels):
        raise DataError(f"a scheme needs the labels' names in order, as a list; got {labels!r:.60}")
    may_be_bare = scheme in ("io", "iob1") and OUTSIDE in labels
    parts = {label: split_label(label) for label in labels if label != OUTSIDE}
    prefixes = {prefix for label, (prefix, name) in parts.items() if may_be_bare or name != label}
    is_foreign = scheme != "bilou" and not prefixes.isdisjoint("LU")
    if parts and (
        is_foreign or (scheme != "io" and prefixes.isdisjoint(_NEEDED[scheme])) or not prefixes
    ):
        raise DataError(
            f"the labels {', '.join(list(parts)[:4])} are not in the scheme {scheme}: give their "
            "real names, such as O, B-PER and I-PER, with their own scheme, or give no scheme"
        )
