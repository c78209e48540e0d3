"""Numba's compiler, set to optimise a kernel and its helpers once and together.

Left to itself, Numba optimises every helper and makes machine code of it, and does both again in
each function that calls it. It also compiles a helper anew for each constant that it is passed.
"""

import gc
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from llvmlite import binding as llvm
from numba import types
from numba.core import codegen, compiler, registry


class _HelperLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Instructions that become machine code only as part of a kernel."""

    def finalize(self) -> None:
        self._finalized = True

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout


class _KernelLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def add_linking_library(self, library: codegen.CodeLibrary) -> None:
        if library not in self._linking_libraries:
            super().add_linking_library(library)
            if isinstance(library, _HelperLibrary):
                for further in library._linking_libraries:
                    self.add_linking_library(further)

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.is_declaration:
                continue
            if function.linkage == llvm.Linkage.external:
                if function.name.startswith("_ZN8georoute"):
                    function.add_function_attribute("noinline")  # into its own wrapper
            elif not function.name.startswith("NRT_"):  # Numba tells these by their names
                function.linkage = llvm.Linkage.internal
        super()._optimize_final_module()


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
