"""Each word's best candidate, with no tensor of all the candidates."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch import Tensor

from etiqueta.ops.candidate_scores import Choices
from etiqueta.ops.cpu.jit import kernel


def best_candidates(by_part: Tensor, choices: Choices, parts_of: Tensor, bias: Tensor) -> Tensor:
    words = choices.tags, choices.first, choices.size, choices.hints, choices.pool
    tensors = by_part.float(), parts_of, bias.float(), *words
    return torch.from_numpy(_best(*(each.contiguous().numpy(force=True) for each in tensors)))


@kernel
def _best(
    by_part: Any, parts_of: Any, bias: Any, tags: Any, first: Any, size: Any, hints: Any, pool: Any
) -> Any:
    best, width = np.empty(len(tags), np.int64), by_part.shape[1]
    for word in range(len(tags)):
        best[word], highest = pool[first[word]], -np.inf
        for label in pool[first[word] : first[word] + size[word]]:
            score = np.float32(0)
            for place in range(parts_of.shape[1]):
                if parts_of[label, place] < width:
                    score += by_part[word, parts_of[label, place]]
            for hint in range(len(hints)):
                if hints[hint, word] == label:
                    score += by_part[word, width - len(hints) + hint]
            score += bias[tags[word], label]
            if score > highest:
                best[word], highest = label, score
    return best
