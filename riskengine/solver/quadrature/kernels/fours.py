"""Four numbers that the processor works on at once: a cell's nodes, or a cubic's coefficients.

In a kernel, a `Four` lives in one vector register. It has +, − and ×, with another or with a plain
number, and an index picks one of its numbers. numba would not vectorise so short a loop by itself.
Outside a kernel it is an array, and the functions here say what the compiled ones do.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from riskengine.model.records.base import Array

Four = Array


class _Value(np.ndarray):
    """An array that += and the like replace, as they do a number, and never change in place."""

    __iadd__ = np.ndarray.__add__  # type: ignore[assignment]
    __isub__ = np.ndarray.__sub__  # type: ignore[assignment]
    __imul__ = np.ndarray.__mul__  # type: ignore[assignment]


def four(a: float, b: float, c: float, d: float) -> Four:
    """Four numbers as one."""
    return np.array((a, b, c, d)).view(_Value)


def four_at(array: Array, row: int, column: int) -> Four:
    """Four numbers in a row of an array, from a column on. No index may count from the end."""
    return array[row, column : column + 4].copy().view(_Value)


def put_four(array: Array, row: int, column: int, values: Four) -> None:
    """Store four numbers where `four_at` reads them."""
    array[row, column : column + 4] = values


def total_of(values: Four) -> float:
    """The sum of the four."""
    return float((values[0] + values[2]) + (values[1] + values[3]))


_VECTOR = ir.VectorType(ir.DoubleType(), 4)
_INDEX = ir.IntType(32)


class _FourType(types.Type):
    def __init__(self) -> None:
        super().__init__("Four")


_FOUR = _FourType()


@register_model(_FourType)
class _FourModel(models.PrimitiveModel):
    def __init__(self, manager: Any, own_type: Any) -> None:
        super().__init__(manager, own_type, _VECTOR)


def _define(
    function: Any, typer: Callable[..., Any], patterns: list[tuple[Any, ...]]
) -> Callable[[Callable[..., Any]], None]:
    """Give numba the code of a function. `typer` gives its result's type from its arguments'."""

    def define(build: Callable[..., Any]) -> None:
        type_callable(function)(lambda context: typer)
        for pattern in patterns:
            lower_builtin(function, *pattern)(build)

    return define


def _vector(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for index, (kind, value) in enumerate(zip(kinds, values, strict=True)):
        number = context.cast(builder, value, kind, types.float64)
        vector = builder.insert_element(vector, number, _INDEX(index))
    return vector


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, *index_kinds = signature.args[:3]
    indices = [
        context.cast(builder, index, index_kind, types.intp)
        for index, index_kind in zip(arguments[1:3], index_kinds, strict=True)
    ]
    array = context.make_array(kind)(context, builder, arguments[0])
    pointer = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


@_define(four, lambda a, b, c, d: _FOUR, [(types.Number,) * 4])
def _build_four(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _vector(context, builder, signature.args, arguments)


_PLACE = (types.Array, types.Integer, types.Integer)


@_define(four_at, lambda array, row, column: _FOUR, [_PLACE])
def _build_four_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_pointer(context, builder, signature, arguments), align=8, typ=_VECTOR)


@_define(put_four, lambda array, row, column, values: types.none, [(*_PLACE, _FourType)])
def _build_put_four(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[3], _pointer(context, builder, signature, arguments), align=8)
    return context.get_dummy_value()


@_define(total_of, lambda values: types.float64, [(_FourType,)])
def _build_total(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    a, b, c, d = (builder.extract_element(arguments[0], _INDEX(index)) for index in range(4))
    return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))


def _type_of_item(values: Any, index: Any) -> Any:
    return types.float64 if values == _FOUR else None


@_define(operator.getitem, _type_of_item, [(_FourType, types.Integer)])
def _build_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_element(*arguments)


def _type_of_arithmetic(left: Any, right: Any) -> Any:
    return _FOUR if _FOUR in (left, right) else None


def _define_arithmetic(instruction: str, *functions: Any) -> None:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = (
            value if kind == _FOUR else _vector(context, builder, [kind] * 4, [value] * 4)
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        return getattr(builder, instruction)(left, right, flags=("contract",))

    patterns: list[tuple[Any, ...]] = [
        (_FourType, _FourType),
        (_FourType, types.Number),
        (types.Number, _FourType),
    ]
    for function in functions:
        _define(function, _type_of_arithmetic, patterns)(build)


_define_arithmetic("fadd", operator.add, operator.iadd)
_define_arithmetic("fsub", operator.sub, operator.isub)
_define_arithmetic("fmul", operator.mul, operator.imul)
