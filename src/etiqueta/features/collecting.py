"""Finding the features of a training set, block by block."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import torch
from torch import Tensor

from etiqueta.errors import RecipeError
from etiqueta.features.column import Vocabulary
from etiqueta.features.feature_set import FeatureSet, KeyReader
from etiqueta.features.frame import Frame
from etiqueta.features.key_layout import KeyLayout
from etiqueta.features.templates import Template
from etiqueta.ops.key_table import count_keys
from etiqueta.ops.tally import Tally

MAX_VALUES_PER_WORD = 1000


def collect_features(
    templates: Sequence[Template], types: Frame, frames: Iterable[Frame], min_count: int
) -> tuple[FeatureSet, Tensor]:
    """The features of `frames`, and how often each occurs [size]; row 0 counts as once.

    `types` has all the values that their columns can take. Conjunctions need `min_count`.
    """
    names = sorted({term.column for template in templates for term in template.terms})
    vocabularies = {name: Vocabulary(sorted(set(types[name].names))) for name in names}
    layouts = [_checked(KeyLayout(template, vocabularies)) for template in templates]
    tallies = [Tally() for _ in templates]
    reader = KeyReader(layouts, vocabularies)
    for frame in frames:
        for layout, tally, own in zip(layouts, tallies, reader(frame), strict=True):
            tally.add(*_counted(own.flatten(), layout.domain))
    keys, uses = [], [types.lengths.new_ones(1)]
    for layout, tally in zip(layouts, tallies, strict=True):
        seen, counts = tally.totals()
        is_common = counts >= (min_count if len(layout.template.terms) > 1 else 1)
        kept = (is_common & layout.is_complete(seen)).nonzero()[:, 0]
        keys.append(seen[kept])
        uses.append(counts[kept])
    return FeatureSet(templates, vocabularies, keys), torch.cat(uses)


def _checked(layout: KeyLayout) -> KeyLayout:
    if layout.domain >= 2**63 or layout.width > MAX_VALUES_PER_WORD:
        raise RecipeError(f"the template '{layout.template}' has too many values: drop a term")
    return layout


def _counted(keys: Tensor, domain: int) -> tuple[Tensor, ...]:
    """As `count_keys`. Training sets are on the host, where NumPy sorts several times faster."""
    if domain <= len(keys):
        return count_keys(keys, domain)
    return tuple(map(torch.from_numpy, np.unique(keys.numpy(), return_counts=True)))
