"""Eight float32 *lanes* as one value, for use inside kernels.

The compiler will not reorder a sum of floats, so it cannot make vector code of one. Here the order
is spelled out and the width is fixed, so every processor gives the same bits, whatever its own.
Lanes take the arithmetic operators and comparisons, with each other or with a number.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

LANES = 8
Lanes = Any  # they exist only in compiled code
_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Lanes]] = intrinsic


class _Vector(types.Type):
    def can_convert_from(self, context: Any, other: types.Type) -> Any:
        number = isinstance(other, types.Float | types.Integer)
        return context.can_convert(other, types.float32) if number and self == _lanes else None


_lanes, _flags = _Vector("lanes"), _Vector("flags")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        flags = ir.VectorType(ir.IntType(1), LANES)
        super().__init__(manager, kind, _FLOATS if kind == _lanes else flags)


@lower_cast(types.Number, _Vector)
def _repeat(context: Any, builder: Any, kind: types.Number, _: _Vector, number: Any) -> Any:
    first = context.cast(builder, number, kind, types.float32)
    one = builder.insert_element(_FLOATS(ir.Undefined), first, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, _INTEGERS([0] * LANES))


def _operator(function: Any, signature: Any, emit: Callable[..., Any]) -> None:
    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, arguments: tuple, _: dict) -> Any:
            return signature if signature.args[0] in arguments else None

    lower_builtin(function, *signature.args)(lambda _, builder, __, pair: emit(builder, *pair))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


_operator(operator.add, _lanes(_lanes, _lanes), ir.IRBuilder.fadd)
_operator(operator.iadd, _lanes(_lanes, _lanes), ir.IRBuilder.fadd)
_operator(operator.sub, _lanes(_lanes, _lanes), ir.IRBuilder.fsub)
_operator(operator.mul, _lanes(_lanes, _lanes), ir.IRBuilder.fmul)
_operator(operator.truediv, _lanes(_lanes, _lanes), ir.IRBuilder.fdiv)
_operator(operator.lt, _flags(_lanes, _lanes), _comparison("<"))
_operator(operator.gt, _flags(_lanes, _lanes), _comparison(">"))
_operator(operator.eq, _flags(_lanes, _lanes), _comparison("=="))
_operator(operator.and_, _flags(_flags, _flags), ir.IRBuilder.and_)


def _function(signature: Any) -> Callable[[Callable[..., Any]], Callable[..., Lanes]]:
    """Make a function for kernels out of one that emits its code."""

    def declare(emit: Callable[..., Any]) -> Callable[..., Lanes]:
        typed = signature, lambda _, builder, __, arguments: emit(builder, *arguments)
        by_count = (lambda _, a: typed, lambda _, a, b: typed, lambda _, a, b, c: typed)
        return _intrinsic(by_count[len(signature.args) - 1])

    return declare


@_function(_lanes(_lanes))
def repeated(_: Any, number: Any) -> Any:
    return number


@_function(_lanes(_flags, _lanes, _lanes))
def where(builder: Any, flags: Any, chosen: Any, other: Any) -> Any:
    return builder.select(flags, chosen, other)


@_function(_lanes(_lanes, _lanes))
def larger(builder: Any, left: Any, right: Any) -> Any:
    """The right one, if either is NaN."""
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


@_function(_lanes(_lanes, _lanes))
def smaller(builder: Any, left: Any, right: Any) -> Any:
    """The right one, if either is NaN."""
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


@_function(_lanes(_lanes))
def root(builder: Any, values: Any) -> Any:
    kind, name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.sqrt.v{LANES}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [values])


@_function(_lanes(_lanes))
def rough_log(builder: Any, values: Any) -> Any:
    """A float's bits, which are nearly a linear function of its logarithm. Zero gives zero."""
    return builder.sitofp(builder.bitcast(values, _INTEGERS), _FLOATS)


@_function(_lanes(_lanes))
def rough_exp(builder: Any, logs: Any) -> Any:
    return builder.bitcast(builder.fptosi(logs, _INTEGERS), _FLOATS)


@_function(types.float32(_lanes))
def total(builder: Any, values: Any) -> Any:
    for half in (4, 2, 1):
        upper = _INTEGERS([lane % half + half for lane in range(LANES)])
        values = builder.fadd(values, builder.shuffle_vector(values, values, upper))
    return builder.extract_element(values, ir.IntType(32)(0))


@_intrinsic
def load(_: Any, array: types.Array, index: types.Type) -> Any:
    """From `index` on along the last axis. Nothing checks that eight values are there."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _lanes(array, index), emit


@_intrinsic
def store(_: Any, array: types.Array, index: types.Type, values: types.Type) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.none(array, index, _lanes), emit


@_intrinsic
def prefetch(_: Any, array: types.Array, offset: types.Type) -> Any:
    """Ask for the memory `offset` bytes into an array, ahead of its use. Any offset is safe."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.gep(builder.bitcast(data, cgutils.voidptr_t), [arguments[1]])
        options = [cgutils.int32_t(value) for value in (0, 2, 1)]  # to read data, into level 2
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, *options])
        return context.get_dummy_value()

    return types.none(array, types.intp), emit


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index = signature.args[:2]
    if (kind.dtype, kind.layout) != (types.float32, "C"):
        raise TypeError(f"lanes need a contiguous array of float32, not {kind}")
    parts = [(arguments[1], index)]
    if hasattr(index, "types"):
        parts = list(zip(cgutils.unpack_tuple(builder, arguments[1]), index.types, strict=True))
    indices = [context.cast(builder, value, part, types.intp) for value, part in parts]
    array = context.make_array(kind)(context, builder, arguments[0])
    pointer = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return builder.bitcast(pointer, _FLOATS.as_pointer())
