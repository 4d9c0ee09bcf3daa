"""A learned tensor together with the names along its axes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from torch import Tensor

from etiqueta.markup import ROWS, escape, html_table, left_out, styled

if TYPE_CHECKING:
    import pandas

_COLUMNS = 25


@dataclass(frozen=True, eq=False)
class Table:
    """`tensor` has one axis for each entry of `axes`, in order."""

    tensor: Tensor
    axes: dict[str, list[str]]
    unit: str
    """What the numbers are: "probability", "weight", "count"."""

    def __post_init__(self) -> None:
        named = tuple(len(names) for names in self.axes.values())
        if named != tuple(self.tensor.shape):
            raise ValueError(f"expected a tensor of shape {named}, got {tuple(self.tensor.shape)}")

    def to_pandas(self) -> pandas.DataFrame:
        """The last axis as columns and the others as the index; a vector is one column."""
        import pandas

        values = self.tensor.detach().cpu().numpy().copy()
        *rows, last = (pandas.Index(names, name=axis) for axis, names in self.axes.items())
        if not rows:
            return pandas.DataFrame({self.unit: values}, index=last)
        index = rows[0] if len(rows) == 1 else pandas.MultiIndex.from_product(rows)
        return pandas.DataFrame(values.reshape(len(index), len(last)), index=index, columns=last)

    def __repr__(self) -> str:
        shape = " × ".join(f"{len(names)} {axis}" for axis, names in self.axes.items())
        return f"<Table of {self.unit}: {shape}>"

    def __str__(self) -> str:
        return f"{self!r}\n{self.to_pandas().round(3)}"

    def _repr_html_(self) -> str:
        """The first rows, in the columns with the highest values, each cell shaded by its value."""
        *outer, (last, columns) = self.axes.items()
        values = self.tensor.detach().cpu()
        if len(outer) == 1:
            axis, names = outer[0]
        elif outer:
            return styled(self.to_pandas()._repr_html_())
        else:
            axis, names, values = "", [self.unit], values[None]
        kept = list(range(min(len(columns), _COLUMNS)))
        if len(names) and len(columns) > _COLUMNS:
            kept = sorted(values[:ROWS].amax(0).topk(_COLUMNS).indices.tolist())
        values = values[:ROWS, kept]
        finite = values[values.isfinite()]
        reach = (float(finite.abs().max()) if finite.numel() else 0) or 1

        def shaded(value: float) -> str:
            colour = "222,110,55" if value < 0 else "58,128,200"
            strength = 0.6 * abs(value) / reach if abs(value) <= reach else 0
            text = f"{value:,}" if isinstance(value, int) else f"{value:.3f}"
            if not text.strip("-0."):
                text = "·" if value else "0"
            shade = f"background:rgba({colour},{strength:.2f})"
            return f'<td style="{shade}" title="{value:.6g}">{text}</td>'

        rows = (
            [f"<th>{escape(name)}</th>", *map(shaded, row)]
            for name, row in zip(names, values.tolist(), strict=False)
        )
        content = html_table([axis, *(columns[n] for n in kept)], rows, repr(self).strip("<>"))
        more = left_out(ROWS, len(names), "rows") + left_out(
            _COLUMNS, len(columns), f"{last}s", "top"
        )
        return styled(
            content + (more and f"{more}<small><code>to_pandas()</code> has all.</small>")
        )
