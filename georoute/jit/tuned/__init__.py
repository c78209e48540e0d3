"""Numba's compiler and cache, changed from within. Its functions are those of `stock.py`."""

import weakref
from collections.abc import Callable, Sequence
from functools import partial
from typing import ParamSpec, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from georoute.jit import box
from georoute.jit.tuned import compiler, sharing
from georoute.jit.tuned.cache import KernelCache

P = ParamSpec("P")
R = TypeVar("R")

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kept(function: Callable[P, R], nogil: bool, makes_arrays: bool) -> Callable[P, R]:
    options = _OPTIONS | {"nogil": nogil, "_nrt": makes_arrays}
    dispatcher = sharing.Kernel(function, {}, options, compiler.KernelCompiler)
    modules = "georoute.jit", __name__, box.__name__, compiler.__name__
    dispatcher._cache = KernelCache(function, *modules)
    return cast(Callable[P, R], dispatcher)


def helper(function: Callable[P, R], makes_arrays: bool, inline: bool) -> Callable[P, R]:
    options = _OPTIONS | {"_nrt": makes_arrays, "forceinline": inline, "no_cpython_wrapper": True}
    return cast(Callable[P, R], compiler.Dispatcher(function, {}, options, compiler.HelperCompiler))


def bound(function: Callable[..., R], box: object, *examples: object) -> Callable[..., R]:
    """A kernel with `box` as its first argument, that is called without looking at types.

    Later arguments must have exactly the types of `examples`. It is compiled on first use.
    """

    def first_call(*arguments: object) -> R:
        dispatcher = cast(compiler.Dispatcher, function)
        compiled = dispatcher.compile(tuple(map(numba.typeof, (box, *examples))))
        itself.__setstate__((compiled, (box,), None, None))
        return cast(R, compiled(box, *arguments))

    call = partial(first_call)
    itself = weakref.proxy(call)  # a cycle would keep the box's arrays until garbage is collected
    return call


def address_of(function: Callable[..., bool], *boxes: object) -> int:
    """Of a kernel's machine code for these boxes."""
    dispatcher, signature = cast(compiler.Dispatcher, function), tuple(map(numba.typeof, boxes))
    if signature not in dispatcher.overloads:
        dispatcher.compile(signature)
    compiled = dispatcher.overloads[signature]
    assert types.unliteral(compiled.signature.return_type) == types.boolean
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _call_routine(
    typing: Context, address: types.Type, tables: types.Type, other: types.Type
) -> tuple[Signature, Callable[..., ir.Value]]:
    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        convention, kinds = context.call_conv, (other, other)  # every box is one pointer
        kind = convention.get_function_type(types.boolean, kinds)
        function = builder.inttoptr(args[0], kind.as_pointer())
        boxes = builder.inttoptr(args[1], args[2].type), args[2]
        status, result = convention.call_function(builder, function, types.boolean, kinds, boxes)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return types.boolean(types.intp, types.intp, other), build


call_routine: Callable[[int, int, object], bool] = intrinsic(_call_routine)


def is_compiled(function: object) -> bool:
    """Whether a kernel is kept on disk, or else could not be."""
    return not cast(sharing.Kernel, function)._cache.is_empty
