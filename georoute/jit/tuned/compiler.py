"""Numba's compiler, set to optimise a kernel and its helpers once and together.

Left to itself, Numba optimises every helper and makes machine code of it, and does both again in
each function that calls it. It also compiles a helper anew for each constant that it is passed.
"""

import gc
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from llvmlite import binding as llvm
from llvmlite import ir
from numba import types
from numba.core import codegen, compiler, registry


class _HelperLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Instructions that become machine code only as part of a kernel."""

    def finalize(self) -> None:
        self._finalized = True

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout


class _KernelLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def add_ir_module(self, module: ir.Module) -> None:
        for function in module.functions:
            if not function.is_declaration and not function.linkage:
                function.attributes.add("noinline")  # or the kernel is copied into its wrapper
        super().add_ir_module(module)

    def add_linking_library(self, library: codegen.CodeLibrary) -> None:
        if library not in self._linking_libraries:
            super().add_linking_library(library)
            if isinstance(library, _HelperLibrary):
                for further in library._linking_libraries:
                    self.add_linking_library(further)

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout
        if _counts_references(module):
            super()._optimize_functions(module)

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            is_linked_in = function.linkage == llvm.Linkage.linkonce_odr
            if is_linked_in and not function.name.startswith("NRT_"):  # Numba looks for these
                function.linkage = llvm.Linkage.internal
        super()._optimize_final_module()


def _counts_references(module: llvm.ModuleRef) -> bool:
    """Only then is a first round of optimising needed, which takes most of the counting out."""
    return any(function.name == "NRT_incref" for function in module.functions)


class HelperCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., object]) -> compiler.CompileResult:
        context = self.state.targetctx
        self.state.library = library = _HelperLibrary(context.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        compiled = super().compile_extra(function)
        token = library.__sizeof__  # Numba tells compiled functions apart by a built-in method
        context.insert_user_function(token, compiled.fndesc, [library])
        return compiled._replace(entry_point=token)


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., object]) -> compiler.CompileResult:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _without_collecting():
            return super().compile_extra(function)


class Dispatcher(registry.CPUDispatcher):  # type: ignore[misc]
    def get_call_template(
        self, args: Sequence[types.Type], kws: Mapping[str, types.Type]
    ) -> object:
        return super().get_call_template(tuple(map(_general, args)), kws)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Looking for garbage among the compiler's many objects would take a tenth of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _general(kind: types.Type) -> types.Type:
    """One type for all signed integers, which Numba would widen before any arithmetic."""
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind
