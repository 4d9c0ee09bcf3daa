"""A hidden Markov model of order one or two, with Rabiner's three problems as methods on words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

import torch
from torch import Tensor

from etiqueta.errors import DataError
from etiqueta.features.frame import Frame
from etiqueta.features.sentences import Sentences, sentence_frame
from etiqueta.models.markov.baum_welch import BaumWelch
from etiqueta.models.markov.contexts import ContextTree, Shape
from etiqueta.models.markov.emissions import EmissionCounts, Emissions
from etiqueta.models.markov.model import MarkovModel
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.models.table import Table
from etiqueta.ops.lattice_sums import LatticePosterior
from etiqueta.ops.sparse_counts import SparseCounts


class HMM(MarkovModel):
    """The methods on words take any other column that the model observes as a keyword."""

    family = "hmm"

    @classmethod
    def from_probabilities(
        cls,
        labels: Sequence[str],
        words: Sequence[str],
        start: Any,
        transitions: Any,
        emissions: Any,
        end: Any,
    ) -> Self:
        """Order one, from `start` [K], `transitions` [K, K], `emissions` [V, K] and `end` [K].

        Each row of `transitions` sums to one with its `end`, as each column of `emissions` does.
        """
        size = len(labels)
        if len(set(labels)) < size or len(set(words)) < len(words):
            raise DataError("the labels and the words must not repeat")
        start, end = _checked("start", start, size), _checked("end", end, size)
        moves = torch.cat([_checked("transitions", transitions, size, size), end[:, None]], 1)
        moves = torch.cat([moves, torch.cat([start, start.new_zeros(1)])[None]])
        emitted = _checked("emissions", emissions, len(words), size)
        sums = {
            "start": moves[-1].sum(),
            "transitions and end": moves.sum(1),
            "emissions": emitted.sum(0),
        }
        for name, total in sums.items():
            if not torch.allclose(total, torch.ones_like(total), atol=1e-4):
                raise DataError(f"the probabilities of {name} must sum to 1, got {total.tolist()}")
        counts = SparseCounts.from_dense(torch.cat([moves.sum(0, keepdim=True), moves]))
        keys = Shape.full(1, size + 1, moves.device).keys
        rows = torch.stack([emitted, torch.zeros_like(emitted)], 1).flatten(0, 1)
        options = EmissionOptions(
            lexical_smoothing=0,
            open_tags=0,
            relatives=False,
            pruning=0,
            beam=0,
            max_candidates=size,
        )
        return cls(
            list(labels),
            ContextTree(keys, counts, torch.ones_like(keys), moves > 0),
            Emissions(EmissionCounts([list(words)], [SparseCounts.from_dense(rows)], []), options),
        )

    def log_likelihood(self, words: Sequence[str], **columns: Sequence[str]) -> float:
        """log P(words), summed over all their labellings."""
        return float(self.log_partition(self._sentence(words, columns)))

    def forward_backward(
        self, words: Sequence[str], **columns: Sequence[str]
    ) -> tuple[Table, Table]:
        """log alpha and log beta, [word, label] each; -inf where a label is no candidate.

        Alpha is the probability of the words so far and this label, and beta that of the
        remaining words and the end, given those.
        """
        frame, width = self._sentence(words, columns), len(self.labels) + 1
        alpha = beta = torch.zeros(0, width - 1, dtype=torch.float64, device=frame.device)
        for lattice in self.lattices(frame, None):
            sums, cells = LatticePosterior(lattice), lattice.place * width + lattice.label
            alpha, joint = (
                _log_sums(logs, cells, (frame.size + 2) * width).view(-1, width)[1:-1, :-1]
                for logs in (sums.alpha, sums.alpha + sums.beta + sums.log_partition)
            )
            beta = (joint - alpha).masked_fill_(alpha.isneginf(), -torch.inf)
        axes = {"word": list(words), "label": self.labels}
        return Table(alpha, axes, "log probability"), Table(beta, axes, "log probability")

    def viterbi(self, words: Sequence[str], **columns: Sequence[str]) -> tuple[list[str], float]:
        """The likeliest labels, and log P(words, labels)."""
        paths, scores = self.k_best(self._sentence(words, columns), 1)
        return self._named(paths[0]), float(scores)

    def posterior_decode(self, words: Sequence[str], **columns: Sequence[str]) -> list[str]:
        """Each word's likeliest label taken alone. Together they may not be a possible path."""
        return self._named(self.marginals(self._sentence(words, columns)).argmax(1))

    def baum_welch(
        self,
        sentences: Sentences,
        *,
        iterations: int = 10,
        tolerance: float = 1e-4,
        **columns: Sentences,
    ) -> list[float]:
        """Re-estimate this model on unlabelled sentences, in place.

        Returns the log-likelihood before each iteration. It stops early after one that gained
        less than `tolerance` for each word.
        """
        frame = self._frame(sentences, columns)
        if not frame.size:
            raise DataError("Baum-Welch needs at least one word")
        run = BaumWelch(self, [frame])
        parts = run.parts(frame)
        while len(run.log_likelihoods) < iterations and not run.has_converged(tolerance):
            run.iterate(parts)
        if run.log_likelihoods:
            self.set_parts(*run.estimates())
            self.history = None
        return run.log_likelihoods

    def _sentence(self, words: Sequence[str], columns: Mapping[str, Sequence[str]]) -> Frame:
        return self._frame([words], {name: [values] for name, values in columns.items()})

    def _frame(self, sentences: Sentences, columns: Mapping[str, Sentences]) -> Frame:
        return sentence_frame(sentences, columns, self.contexts.keys.device)

    def _named(self, path: Tensor) -> list[str]:
        return [self.labels[label] for label in path.tolist()]


def _log_sums(logs: Tensor, groups: Tensor, size: int) -> Tensor:
    """[size]: the logsumexp of `logs` [n] within each of `groups` [n]."""
    top = logs.new_full((size,), torch.finfo(logs.dtype).min).scatter_reduce_(
        0, groups, logs, "amax"
    )
    return top + torch.zeros_like(top).index_add_(0, groups, (logs - top[groups]).exp()).log()


def _checked(name: str, values: Any, *shape: int) -> Tensor:
    try:
        table = torch.as_tensor(values, dtype=torch.float64, device="cpu")
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be an array of numbers: {error}") from error
    if table.shape != shape:
        raise DataError(f"expected {name} of shape {shape}, got {tuple(table.shape)}")
    if not bool((table >= 0).all()):
        raise DataError(f"{name} must be probabilities, got {float(table.min())}")
    return table
