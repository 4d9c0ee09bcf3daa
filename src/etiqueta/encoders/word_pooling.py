"""From a frame's words, through pieces and windows, to a transformer's vector for each word."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from itertools import accumulate, pairwise

import torch
from torch import Tensor

from etiqueta.encoders.cache import VectorCache
from etiqueta.encoders.options import EncoderOptions
from etiqueta.encoders.precision import Precision
from etiqueta.encoders.pretrained import Pretrained
from etiqueta.encoders.surface import written
from etiqueta.encoders.windows import Pieces, Windows
from etiqueta.errors import RecipeError
from etiqueta.features.frame import Frame
from etiqueta.ops.ragged import ragged_range, split_alike
from etiqueta.text.document import WORD

Progress = Callable[[int], object]
"""Called with the number of words just read."""

_PIECES_ON_A_CPU = 1536
_PIECES_ON_A_GPU = 16_384
_LEAST_FILL = 0.85


def layers_wanted(options: EncoderOptions, available: int) -> int:
    """The top layers serve the pretraining task: only fine-tuning makes them worth their cost."""
    if options.layers is None:
        return available if options.tuned_layers else round(2 * available / 3)
    if options.layers > available:
        raise RecipeError(
            f"model.encoder.layers is {options.layers}, but {options.name} has {available}"
        )
    return options.layers


@dataclass(frozen=True)
class Reading:
    """How a transformer reads; see `EncoderOptions`."""

    pooled_layers: int
    window: int
    overlap: int
    context: bool
    precision: Precision = "fp32"

    @classmethod
    def of(cls, options: EncoderOptions) -> Reading:
        return cls(**{each.name: getattr(options, each.name) for each in fields(cls)})

    def pieces(self, transformer: Pretrained, frame: Frame) -> Pieces:
        words, lengths = frame[WORD].strings(), frame.layout.lengths.host.tolist()
        sentences = [words[a:b] for a, b in pairwise(accumulate(lengths, initial=0))]
        counts = [1] * len(sentences)
        if self.context:
            counts = frame.document.cpu().unique_consecutive(return_counts=True)[1].tolist()
        texts = [written(sentences[a:b]) for a, b in pairwise(accumulate(counts, initial=0))]
        return Pieces.of(texts, transformer.tokenizer)

    def vectors(
        self,
        transformer: Pretrained,
        pieces: Pieces,
        device: torch.device,
        cache: VectorCache | None = None,
        progress: Progress | None = None,
    ) -> Tensor:
        """[N, size]: the mean over each word's pieces, or zero if it has none."""
        special = len(transformer.opening) + len(transformer.closing)
        room = min(self.window, transformer.limit) - special
        windows = Windows.over(pieces.sizes, room, min(self.overlap, room // 4))
        # Pairs of a word and one of its pieces, ordered so that each window has a run of them.
        piece, order = ragged_range(pieces.first, pieces.count).sort(stable=True)
        word = torch.repeat_interleave(pieces.count)[order]
        first = torch.searchsorted(piece, windows.own_start)
        count = torch.searchsorted(piece, windows.own_start + windows.own_size) - first
        sums = torch.zeros(len(pieces.first), transformer.size, device=device)
        for chosen, states in self._states(transformer, pieces.ids, windows, device, cache):
            pairs = ragged_range(first[chosen], count[chosen])
            shift = torch.arange(len(chosen)) * states.shape[1] - windows.start[chosen]
            rows = piece[pairs] + shift.repeat_interleave(count[chosen])
            found = states.flatten(0, 1).index_select(0, rows.to(device))
            sums.index_add_(0, word[pairs].to(device), found.float())
            if progress is not None:
                progress(int((piece[pairs] == pieces.first[word[pairs]]).sum()))
        return sums.div_(pieces.count.clamp(min=1)[:, None].to(device))

    def _states(
        self,
        transformer: Pretrained,
        ids: Tensor,
        windows: Windows,
        device: torch.device,
        cache: VectorCache | None,
    ) -> Iterator[tuple[Tensor, Tensor]]:
        """Some of the windows [b] and their pieces' vectors [b, T, size], until all are done."""
        is_new = torch.ones(len(windows), dtype=torch.bool)
        if cache is not None:
            bounds = zip(windows.start.tolist(), windows.size.tolist(), strict=True)
            for number, (start, size) in enumerate(bounds):
                if (kept := cache.get(ids[start : start + size])) is not None:
                    is_new[number] = False
                    yield torch.tensor([number]), kept[None].to(device)
        new = is_new.nonzero()[:, 0]
        budget = _PIECES_ON_A_CPU if device.type == "cpu" else _PIECES_ON_A_GPU
        for group in split_alike(windows.size[new], budget, _LEAST_FILL):
            chosen = new[group]
            sizes = windows.size[chosen]
            places = windows.start[chosen, None] + torch.arange(int(sizes.max()))
            rows = ids[places.clamp(max=len(ids) - 1)]
            states = transformer(rows, sizes, self.pooled_layers, device)
            if cache is not None:
                states = states.half()  # As a later run will find them.
                for row, vectors, size in zip(rows, states.cpu(), sizes.tolist(), strict=True):
                    cache.put(row[:size], vectors[:size])
            yield chosen, states
