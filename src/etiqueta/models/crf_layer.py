"""The CRF as a layer over anyone's emissions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from etiqueta.errors import DataError
from etiqueta.models.scheme_rules import SchemeRules
from etiqueta.ops.likelihood import negative_log_likelihood
from etiqueta.ops.ragged import offsets_of

IGNORE = -100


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
        self._check(emissions, labels=labels, mask=mask)
        if reduction not in ("none", "sum", "mean", "token_mean"):
            raise DataError(
                f"expected the reduction none, sum, mean or token_mean, got {reduction!r}"
            )
        counted = labels != IGNORE if mask is None else (labels != IGNORE).logical_and(mask)
        chain, places = self._chain(emissions, counted)
        path, offsets = _flat(labels.long(), places), chain[2]
        if self._rules is not None:
            path = self._rules.with_whole_entities(path, offsets)
        losses = negative_log_likelihood(*chain, path)
        losses = losses + torch.ops.etiqueta.refuse(losses.detach(), path, offsets, len(self.start))
        if reduction in ("none", "sum"):
            return losses if reduction == "none" else losses.sum()
        return losses.sum() / (counted.any(1) if reduction == "mean" else counted).sum().clamp(1)

    def decode(self, emissions: Tensor, mask: Tensor | None = None) -> Tensor:
        """[B, T]: the best labels, and -100 where `mask` is false."""
        self._check(emissions, mask=mask)
        with torch.no_grad():
            chain, places = self._chain(emissions, mask)
            path = torch.ops.etiqueta.viterbi(*chain)
        return path.take(places).masked_fill_(places == places.numel(), IGNORE)

    def marginals(self, emissions: Tensor, mask: Tensor | None = None) -> Tensor:
        """[B, T, K]: each label's probability, and zeros where `mask` is false."""
        self._check(emissions, mask=mask)
        with torch.no_grad():
            chain, places = self._chain(emissions, mask)
            return torch.ops.etiqueta.forward_backward(*chain, False, None)[1][places]

    def _chain(
        self, emissions: Tensor, mask: Tensor | None
    ) -> tuple[tuple[Tensor, Tensor, Tensor], Tensor]:
        """The batch as `ops.chain` describes it, and the row [B, T] that each position has there.

        Skipped positions share one last row, so no shape depends on the values of the mask.
        """
        mask = emissions.new_ones(emissions.shape[:2]).bool() if mask is None else mask.bool()
        places = mask.flatten().cumsum(0).sub_(1).view_as(mask).masked_fill_(~mask, mask.numel())
        leaving = torch.column_stack([self.transitions, self.end])
        moves = torch.vstack([leaving, pad(self.start, (0, 1))])
        if (legal := self.legal) is not None:
            moves = moves.masked_fill(~legal, -torch.inf)
        return (_flat(emissions, places), moves, offsets_of(mask.sum(1))), places

    def _check(self, emissions: Tensor, **grids: Tensor | None) -> None:
        if emissions.dim() != 3 or emissions.shape[2] != len(self.start):
            shape = list(emissions.shape)
            raise DataError(f"expected emissions of shape [B, T, {len(self.start)}], got {shape}")
        for name, grid in grids.items():
            if grid is not None and grid.shape != emissions.shape[:2]:
                expected = list(emissions.shape[:2])
                raise DataError(f"expected {name} of shape {expected}, got {list(grid.shape)}")


def _flat(grid: Tensor, places: Tensor) -> Tensor:
    """From [B, T, ...] to [B * T + 1, ...]."""
    rows = grid.new_empty(places.numel() + 1, *grid.shape[2:])
    return rows.index_put_((places,), grid)


def _drop_legal(_: nn.Module, state: dict[str, Any], prefix: str, *__: Any) -> None:
    """Earlier releases saved it."""
    state.pop(f"{prefix}legal", None)


def _refuse(losses: Tensor, path: Tensor, offsets: Tensor, count: int) -> Tensor:
    """Zero, or an error if a loss is infinite. Being an operator, it runs when compiled too."""
    for row in losses.isposinf().nonzero().tolist():
        low, high = map(int, path[: int(offsets[-1])].aminmax())
        if low < 0 or high >= count:
            raise DataError(
                f"expected labels from 0 to {count - 1} or {IGNORE}, got {low} to {high}"
            )
        raise DataError(f"the labels in row {row[0]} are illegal in the scheme, or score -inf")
    return losses.new_zeros(())


torch.library.define("etiqueta::refuse", "(Tensor x, Tensor path, Tensor offsets, int n) -> Tensor")
torch.library.impl("etiqueta::refuse", "default", _refuse)
torch.library.register_fake("etiqueta::refuse", lambda losses, *_: losses.new_empty(()))
