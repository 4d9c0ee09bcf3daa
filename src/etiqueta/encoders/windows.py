"""Texts as pieces, and pieces as overlapping windows. P pieces, N words, W windows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING

import numpy as np
import torch
from torch import Tensor

from etiqueta.encoders.surface import Surface
from etiqueta.ops.ragged import ragged_range

if TYPE_CHECKING:
    from tokenizers import Tokenizer


@dataclass(frozen=True)
class Pieces:
    """Some texts' pieces, end to end, and which of them spell each word. All on the host."""

    ids: Tensor  # [P]
    sizes: Tensor  # [texts]: the pieces in each
    first: Tensor  # [N]: each word's first piece
    count: Tensor  # [N]: how many it has; none if the tokenizer drops all its characters

    @classmethod
    def of(cls, surfaces: Sequence[Surface], tokenizer: Tokenizer) -> Pieces:
        tokenizer.encode_special_tokens = True  # A user's `<s>` is text like any other.
        encoded = tokenizer.encode_batch([each.text for each in surfaces], add_special_tokens=False)
        nothing = np.zeros(0, np.int64)
        ids, first, stop, before = [nothing], [nothing], [nothing], 0
        for surface, encoding in zip(surfaces, encoded, strict=True):
            starts, ends = np.array(encoding.offsets, np.int64).reshape(-1, 2).T
            ids.append(np.array(encoding.ids, np.int64))
            # A word has every piece that overlaps it, so two words may share one.
            first.append(before + np.maximum.accumulate(ends).searchsorted(surface.starts, "right"))
            stop.append(before + np.maximum.accumulate(starts).searchsorted(surface.ends, "left"))
            before += len(starts)
        flat, low, high = (torch.from_numpy(np.concatenate(each)) for each in (ids, first, stop))
        sizes = torch.tensor([len(each) for each in ids[1:]], dtype=torch.long)
        return cls(flat, sizes, low, (high - low).clamp(min=0))

    @classmethod
    def joined(cls, parts: Sequence[Pieces]) -> Pieces:
        before = accumulate((len(part.ids) for part in parts), initial=0)
        return cls(
            torch.cat([part.ids for part in parts]),
            torch.cat([part.sizes for part in parts]),
            torch.cat([part.first + shift for part, shift in zip(parts, before, strict=False)]),
            torch.cat([part.count for part in parts]),
        )

    def around(self, first_word: Tensor, lengths: Tensor, margin: int) -> Pieces:
        """Some sentences as texts of their own, each with `margin` pieces of its text either side.

        A sentence is `lengths` [b] words, at least one, from `first_word` [b].
        """
        last_word, ends = first_word + lengths - 1, self.sizes.cumsum(0)
        low, high = self.first[first_word], self.first[last_word] + self.count[last_word]
        text = torch.searchsorted(ends, low, right=True).clamp(max=len(ends) - 1)
        low = (low - margin).maximum((ends - self.sizes)[text])
        sizes = ((high + margin).minimum(ends[text]) - low).clamp(min=0)
        words = ragged_range(first_word, lengths)
        shift = (sizes.cumsum(0) - sizes - low).repeat_interleave(lengths)
        ids = self.ids[ragged_range(low, sizes)]
        return Pieces(ids, sizes, self.first[words] + shift, self.count[words])


@dataclass(frozen=True)
class Windows:
    """Runs of pieces that the encoder reads at once.

    Each piece is owned by one window, where it has `margin` pieces on either side unless its text
    ends sooner. The cuts depend on the piece's own text alone, and so never on the batch.
    """

    start: Tensor  # [W]: the first piece read
    size: Tensor  # [W]
    own_start: Tensor  # [W]: the first piece owned
    own_size: Tensor  # [W]

    @classmethod
    def over(cls, sizes: Tensor, room: int, margin: int) -> Windows:
        """For texts of `sizes` [texts] pieces, in windows of at most `room`."""
        stride = room - 2 * margin
        counts = ((sizes - room + stride - 1).clamp(min=0) // stride + 1) * (sizes > 0)
        text = torch.repeat_interleave(counts)
        number = ragged_range(torch.zeros_like(counts), counts)
        start = (sizes.cumsum(0) - sizes)[text] + number * stride
        size = (sizes[text] - number * stride).clamp(max=room)
        left, right = margin * (number > 0), margin * (number < counts[text] - 1)
        return cls(start, size, start + left, size - left - right)

    def __len__(self) -> int:
        return len(self.start)
