"""Numba compilation with a disk cache that cannot go stale, and that is never needed.

The libraries below reach into Numba's private classes, to shorten the first run. `_CalleeLibrary` saves 40 % of the
first plan's compile time, and `_MOST_INLINED` with `references` a third of the rest. `_EntryLibrary` states its gain.
"""

from __future__ import annotations

import gc
import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import serialize, types
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from idnp.numerics import references
from idnp.numerics.cache import cache_folder, claimed, keep, recall

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a kernel once more for each literal that it is passed. `variable(0)` is a 0 that is no literal.
variable = cast(Callable[[int], int], np.int64)

_PATIENCE = 120.0  # s to wait for another process that compiles the same kernel: it may have been suspended
_MOST_INLINED = 55  # basic blocks. LLVM would inline any function that is called once, and optimise it again each time
_log = logging.getLogger(__name__)
_watcher: ContextVar[Callable[[], None]] = ContextVar("watcher", default=lambda: None)


@contextmanager
def before_compiling(call: Callable[[], None]) -> Iterator[None]:
    """Within this, `call` comes before each kernel that the disk does not hold."""
    token = _watcher.set(call)
    try:
        yield
    finally:
        _watcher.reset(token)


@cache
def _toolchain() -> bytes:
    """All that shapes machine code but a kernel's own sources."""
    own = (Path(file).read_bytes() for file in (__file__, references.__file__))
    return b"".join([f"{numba.__version__} {sys.implementation.cache_tag}".encode(), *own])


@cache
def _fingerprint(module_name: str) -> str:
    """A hash of a module's name and source, and of every module whose kernels or types it imports."""
    module = sys.modules[module_name]
    imported = {
        value.__module__
        for value in vars(module).values()
        if isinstance(value, Dispatcher | _Intrinsic) or (isinstance(value, type) and issubclass(value, tuple))
    }
    digest = hashlib.sha256(module_name.encode() + Path(module.__file__ or "").read_bytes() + _toolchain())
    for name in sorted(imported - {module_name}):
        digest.update(_fingerprint(name).encode())
    return digest.hexdigest()[:16]


class _KernelCache(NullCache):
    """One file for each signature of a kernel, in a folder for this version of its sources.

    Numba's own cache misses a change to a kernel that is called from another file, and fails on a damaged file or a
    folder that cannot be written. Here either only costs a compilation.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._folder = cache_folder() / _fingerprint(function.__module__)
        self._name = function.__qualname__

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)  # all that machine code needs of the target, which takes long to load whole
        content = recall(self.file(sig, target_context.codegen()))
        return content and CompileResult._rebuild(target_context, *pickle.loads(content))

    def save_overload(self, sig: Any, cres: Any) -> None:
        keep(self.file(sig, cres.codegen), serialize.dumps(cres._reduce()))

    def file(self, signature: Any, codegen: Any) -> Path:
        key = hashlib.sha256(f"{signature} {codegen.magic_tuple()}".encode()).hexdigest()[:16]
        return self._folder / f"{self._name}-{key}"


class _Library(JITCodeLibrary):
    def add_ir_module(self, ir_module: Any) -> None:
        """Python's wrapper only unpacks the arguments. No kernel may be inlined there: see `references`."""
        for function in ir_module.functions:
            if function.name.startswith("_ZN7cpython"):
                function.attributes |= {"noinline", "optnone"}
            elif len(function.blocks) > _MOST_INLINED:
                function.attributes.add("noinline")
        super().add_ir_module(ir_module)


class _CalleeLibrary(_Library):
    """The code of a kernel as other kernels call it. It is optimised and made machine code only as a part of theirs.

    Numba would do both at every level of calls, which takes about as long again as all the rest.
    """

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # which keeps a copy
        stub = self._codegen._create_empty_module(self.name)
        for each in self._final_module.global_variables:
            if "NumbaEnv" in each.name:  # Numba writes to these
                environment = ir.GlobalVariable(stub, ir.IntType(8).as_pointer(), each.name)
                environment.linkage, environment.initializer = "common", environment.value_type(None)
        self._final_module = binding.parse_assembly(str(stub))
        self._finalized = False


class _CalleeCompiler(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _CalleeLibrary(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


class _EntryLibrary(_Library):
    """The code of a kernel as Python calls it, with its callees private to it.

    LLVM may then drop the arguments that a callee does not read: an array is passed as seven words or more. That
    makes `find_contacts` 1.2 times as fast.
    """

    def _optimize_final_module(self) -> None:
        for each in self._final_module.functions:
            if each.linkage == binding.Linkage.linkonce_odr and each.name.startswith("_ZN"):
                each.linkage = "internal"
        super()._optimize_final_module()

    def _get_module_for_linking(self) -> Any:
        """The disk keeps this beside the machine code. Nothing links to it, so it holds only the functions' names."""
        stub = self._codegen._create_empty_module(self.name)
        for each in self.get_defined_functions():
            if each.linkage == binding.Linkage.external:
                function = ir.Function(stub, ir.FunctionType(ir.VoidType(), []), each.name)
                ir.IRBuilder(function.append_basic_block()).ret_void()
        return binding.parse_assembly(str(stub))


class _EntryCompiler(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _EntryLibrary(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class _Kernel(CPUDispatcher):
    """Python calls this, and other kernels call its `callee`, which has no wrappers and is not kept on disk."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        options = {"nopython": True, "no_cfunc_wrapper": True, **options}
        super().__init__(function, targetoptions=options, pipeline_class=_EntryCompiler)
        self._cache = _KernelCache(function)

    @cached_property
    def _callee(self) -> CPUDispatcher:
        bare = self.targetoptions | {"no_cpython_wrapper": True}
        return CPUDispatcher(self.py_func, targetoptions=bare, pipeline_class=_CalleeCompiler)

    def compile(self, signature: Any) -> Any:
        file = self._cache.file(signature, cast(Any, self.targetctx).codegen())
        if os.path.exists(file):  # noqa: PTH110  # `Path.exists` raises for a folder that cannot be read
            return self._load_or_compile(signature)
        _watcher.get()()
        _log.debug("compiling %s.%s", self.py_func.__module__, self.py_func.__qualname__)
        with claimed(f"{file.parent.name}-{file.name}", _PATIENCE):
            return self._load_or_compile(signature)

    def _load_or_compile(self, signature: Any) -> Any:
        collects = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and little garbage
        try:
            return super().compile(signature)
        finally:
            if collects:
                gc.enable()

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the result on disk."""
    return _compiled(function, counts_references=True)


def inner_kernel(function: Function) -> Function:
    """A kernel that neither makes nor returns an array. Counting references to those it is passed would dominate it."""
    return _compiled(function, counts_references=False)


def vector_kernel(function: Function) -> Function:
    """An inner kernel whose sums may be reordered, so that they use vector instructions. Never for a proof."""
    return _compiled(function, counts_references=False, fastmath={"reassoc", "contract"})


def _compiled(function: Function, counts_references: bool, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "_nrt": counts_references}
    return cast(Function, _Kernel(function, options))
