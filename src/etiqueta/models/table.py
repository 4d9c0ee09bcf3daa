"""A learned tensor together with the names along its axes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from torch import Tensor

if TYPE_CHECKING:
    import pandas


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

    def _repr_html_(self) -> str:
        from etiqueta.display.views import table_html

        return table_html(self)
