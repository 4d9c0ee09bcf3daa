"""The CRF as a layer over anyone's emissions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from etiqueta.errors import DataError
from etiqueta.models.scheme_rules import SchemeRules
from etiqueta.ops.chain import Chain, path_scores, viterbi
from etiqueta.ops.forward_backward import forward_backward
from etiqueta.ops.ragged import Packing

IGNORE = -100


class _Batch(NamedTuple):
    emissions: Tensor  # [N, K], time-major
    cells: Tensor  # [N]: each row's index in the flattened [B, T] grid
    packing: Packing


class CRFLayer(nn.Module):
    """Learned transitions on top of emissions [B, T, K], such as a BiLSTM's or a transformer's.

    A position counts when its `mask` is true and its label is not -100. The others are skipped
    wherever they are, so the chain runs from one counted position straight to the next.

    `labels` is a number, or the names. With names and a `scheme`, illegal sequences are excluded
    in training and in decoding. A row may be a window that begins or ends inside an entity: the
    part that it holds is then learned as a whole entity.
    """

    def __init__(self, labels: int | Sequence[str], scheme: str | None = None) -> None:
        super().__init__()
        count = labels if isinstance(labels, int) else len(labels)
        if count < 1 or (scheme is not None and isinstance(labels, int)):
            raise DataError(
                f"expected at least one label, and their names for a scheme; got {labels}"
            )
        self.transitions = nn.Parameter(torch.empty(count, count))
        self.start = nn.Parameter(torch.empty(count))
        self.end = nn.Parameter(torch.empty(count))
        # Not a buffer: one made on the meta device, as `from_pretrained` does, would be lost.
        self._rules = (
            None if scheme is None or isinstance(labels, int) else SchemeRules(labels, scheme)
        )
        self.register_load_state_dict_pre_hook(_drop_legal)
        self.reset_parameters()

    def reset_parameters(self) -> None:
        """Zero the scores. Call it after `to_empty`, and from a transformer's `_init_weights`."""
        for parameter in (self.transitions, self.start, self.end):
            nn.init.zeros_(parameter)

    @property
    def legal(self) -> Tensor | None:
        """[K + 1, K + 1], bool: which label may follow which; the last index is a row's edge."""
        return None if self._rules is None else self._rules.on(self.start.device)[0]

    def forward(
        self,
        emissions: Tensor,
        labels: Tensor,
        mask: Tensor | None = None,
        reduction: Literal["none", "sum", "mean", "token_mean"] = "mean",
    ) -> Tensor:
        """The negative log-likelihood of `labels` [B, T]: a loss to minimise.

        `mean` divides by the rows that have a counted position.
        """
        if torch.compiler.is_compiling():
            return _uncompiled(CRFLayer.forward, self, emissions, labels, mask, reduction)
        self._check(emissions, labels=labels, mask=mask)
        counted = labels != IGNORE if mask is None else (labels != IGNORE) & mask.bool()
        (rows, cells, packing), chain = self._pack(emissions, counted), self._chain(emissions)
        path = labels.flatten()[cells].long()
        if bool(((path < 0) | (path >= len(self.start))).any()):
            raise DataError(
                f"expected labels from 0 to {len(self.start) - 1} or {IGNORE}, "
                f"got {int(path.min())} to {int(path.max())}"
            )
        if self._rules is not None:
            path = self._rules.with_whole_entities(path, packing)
        gold = packing.per_sentence(path_scores(rows, path, chain, packing))
        for sentence in gold.isneginf().nonzero()[:1, 0].tolist():
            raise DataError(
                f"the labels in row {sentence} are illegal in the scheme, or score -inf"
            )
        losses = packing.per_sentence(_LogPartition.apply(rows, *chain, packing)) - gold
        divisors = {"sum": 1, "mean": packing.width, "token_mean": len(path)}
        if reduction not in ("none", *divisors):
            raise DataError(
                f"expected the reduction none, sum, mean or token_mean, got {reduction!r}"
            )
        return losses if reduction == "none" else losses.sum() / max(1, divisors[reduction])

    @torch.no_grad()
    def decode(self, emissions: Tensor, mask: Tensor | None = None) -> Tensor:
        """[B, T]: the best labels, and -100 where `mask` is false."""
        if torch.compiler.is_compiling():
            return _uncompiled(CRFLayer.decode, self, emissions, mask)
        self._check(emissions, mask=mask)
        with torch.inference_mode():
            rows, cells, packing = self._pack(emissions, mask)
            path = viterbi(rows, self._chain(emissions), packing)
        return path.new_full(emissions.shape[:2], IGNORE).put_(cells, path)

    @torch.no_grad()
    def marginals(self, emissions: Tensor, mask: Tensor | None = None) -> Tensor:
        """[B, T, K]: each label's probability, and zeros where `mask` is false."""
        if torch.compiler.is_compiling():
            return _uncompiled(CRFLayer.marginals, self, emissions, mask)
        self._check(emissions, mask=mask)
        rows, cells, packing = self._pack(emissions, mask)
        with torch.autocast(rows.device.type, enabled=False):
            chances = forward_backward(rows, self._chain(emissions), packing).marginals()
        grid = chances.new_zeros(emissions.shape)
        grid.flatten(0, 1).index_copy_(0, cells, chances)
        return grid

    def _chain(self, emissions: Tensor) -> Chain:
        dtype = _working_type(emissions)
        scores = Chain(self.transitions.to(dtype), self.start.to(dtype), self.end.to(dtype))
        if (moves := self.legal) is None:
            return scores
        legal = (moves[:-1, :-1], moves[-1, :-1], moves[:-1, -1])
        return Chain(*(each.where(ok, -torch.inf) for each, ok in zip(scores, legal, strict=True)))

    def _pack(self, emissions: Tensor, mask: Tensor | None) -> _Batch:
        mask = emissions.new_ones(emissions.shape[:2]) if mask is None else mask
        packing = Packing.of(mask.count_nonzero(1))
        cells = packing.pack(mask.flatten().nonzero()[:, 0])
        rows = emissions.flatten(0, 1).index_select(0, cells)
        return _Batch(rows.to(_working_type(emissions)), cells, packing)

    def _check(self, emissions: Tensor, **grids: Tensor | None) -> None:
        if emissions.dim() != 3 or emissions.shape[2] != len(self.start):
            shape = list(emissions.shape)
            raise DataError(f"expected emissions of shape [B, T, {len(self.start)}], got {shape}")
        for name, grid in grids.items():
            if grid is not None and grid.shape != emissions.shape[:2]:
                expected = list(emissions.shape[:2])
                raise DataError(f"expected {name} of shape {expected}, got {list(grid.shape)}")


def _uncompiled(method: Callable[..., Tensor], *arguments: Any) -> Tensor:
    """The loops over time follow each batch's lengths, so there is no one graph to compile.

    As a decorator, `disable` would make every user import the compiler.
    """
    result: Tensor = torch.compiler.disable(method)(*arguments)
    return result


def _drop_legal(_: nn.Module, state: dict[str, Any], prefix: str, *__: Any) -> None:
    """Earlier releases saved it."""
    state.pop(f"{prefix}legal", None)


def _working_type(emissions: Tensor) -> torch.dtype:
    """Half precision is too coarse for sums over paths."""
    return torch.promote_types(emissions.dtype, torch.float32)


class _LogPartition(torch.autograd.Function):
    """[width]. Its gradient is the expected counts, so no graph is built through time."""

    @staticmethod
    def forward(
        ctx: Any,
        emissions: Tensor,
        transitions: Tensor,
        start: Tensor,
        end: Tensor,
        packing: Packing,
    ) -> Tensor:
        with torch.autocast(emissions.device.type, enabled=False):
            ctx.posterior = forward_backward(emissions, Chain(transitions, start, end), packing)
        ctx.packing = packing
        return ctx.posterior.log_partition.clone()

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor, None]:
        packing = ctx.packing
        with torch.autocast(gradient.device.type, enabled=False):
            labels = ctx.posterior.marginals() * gradient[packing.rank, None]
            transitions = ctx.posterior.transition_counts(gradient)
        return (
            labels,
            transitions,
            labels[: packing.width].sum(0),
            labels[packing.last].sum(0),
            None,
        )
