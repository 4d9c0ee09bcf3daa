"""A row times a matrix, in vector instructions.

LLVM does not vectorise loops as short as a set of labels well, so this one is spelled out.
Numba's cache does not watch this file: after editing it, delete the `__pycache__` beside it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import alloca_once_value, for_range, get_item_pointer
from numba.extending import intrinsic

VECTOR_BYTES = 64


def _product(start: float, step: Callable[..., Any]) -> Any:
    """`f(row, matrix, out)`: out[j] folds `step(total, row[i], matrix[i, j])` over the row.

    `matrix` and `out` are contiguous, and a whole number of vectors wide.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kinds, index = signature.args, context.get_value_type(types.intp)
        arrays = [context.make_array(kinds[n])(context, builder, arguments[n]) for n in range(3)]
        lanes = 8 * VECTOR_BYTES // kinds[0].dtype.bitwidth
        vector = ir.VectorType(context.get_value_type(kinds[0].dtype), lanes)

        def at(number: int, *place: Any, kind: Any = vector) -> Any:
            pointer = get_item_pointer(context, builder, kinds[number], arrays[number], place)
            return builder.bitcast(pointer, kind.as_pointer())

        with for_range(builder, builder.udiv(arrays[2].nitems, index(lanes))) as block:
            j, total = (
                builder.mul(block.index, index(lanes)),
                alloca_once_value(builder, vector(start)),
            )
            with for_range(builder, arrays[0].nitems) as i:
                one = builder.load(at(0, i.index, kind=vector.element))
                one = builder.insert_element(vector(None), one, index(0))
                same = builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), lanes)(None))
                cells = builder.load(at(1, i.index, j), align=1)
                builder.store(step(builder, builder.load(total), same, cells), total)
            builder.store(builder.load(total), at(2, j), align=1)

    return intrinsic(lambda _, row, matrix, out: (types.void(row, matrix, out), generate))


def _highest_sum(builder: Any, total: Any, left: Any, right: Any) -> Any:
    added = builder.fadd(left, right)
    return builder.select(builder.fcmp_ordered(">", total, added), total, added)


max_plus = _product(float("-inf"), _highest_sum)
sum_product = _product(0.0, lambda builder, total, x, y: builder.fadd(total, builder.fmul(x, y)))
