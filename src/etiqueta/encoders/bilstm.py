"""A bidirectional LSTM over a ragged batch."""

from __future__ import annotations

import torch
from torch import Tensor, nn

from etiqueta.ops.ragged import split_alike

_WORDS_AT_ONCE = 8192


class BiLSTM(nn.Module):
    """Two one-way LSTMs, of which one reads each sentence reversed.

    Padding then always comes last, where it changes nothing, and so the fused kernels can run:
    on a CPU, packed sequences have none.
    """

    def __init__(self, size: int) -> None:
        super().__init__()
        self.ahead, self.back = nn.LSTM(size, size // 2), nn.LSTM(size, size // 2)

    def forward(self, inputs: Tensor, lengths: Tensor) -> Tensor:
        """[N, size] to [N, size], for sentences of `lengths` [B], on the host."""
        starts = lengths.cumsum(0) - lengths
        halves = []
        for lstm in (self.ahead, self.back):
            row = torch.empty(len(inputs), dtype=torch.long)
            outputs, done = [], 0
            for group in split_alike(lengths, _WORDS_AT_ONCE):
                step, size = torch.arange(int(lengths[group[0]]))[:, None], lengths[group]
                place = step if lstm is self.ahead else size - 1 - step
                is_word = step < size  # [T, b]
                word = ((starts[group] + place) * is_word).flatten()
                padded = inputs.index_select(0, word.to(inputs.device)).unflatten(0, is_word.shape)
                outputs.append(lstm(padded)[0].flatten(0, 1))
                real = is_word.flatten().nonzero()[:, 0]
                row[word[real]] = done + real
                done += len(word)
            halves.append(torch.cat(outputs).index_select(0, row.to(inputs.device)))
        return torch.cat(halves, 1)
