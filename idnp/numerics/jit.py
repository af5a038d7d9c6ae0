"""Numba compilation with a disk cache that cannot go stale, and that is never needed."""

from __future__ import annotations

import copy
import gc
import hashlib
import importlib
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
from llvmlite import binding
from numba.core import serialize, types
from numba.core.caching import NullCache
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.registry import CPUDispatcher

from idnp.budget import off_the_clock
from idnp.numerics import compiler, machine_code, references
from idnp.numerics.cache import cache_folder, claimed, keep, recall

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a kernel once more for each literal that it is passed. `variable(0)` is a 0 that is no literal.
variable = cast(Callable[[int], int], np.int64)

_PATIENCE = 120.0  # s to wait for another process that compiles the same kernel: it may have been suspended
_shared: dict[str, tuple[str, str, Any]] = {}  # the module, the name and the argument types behind each shared symbol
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
    own = (
        Path(file).read_bytes() for file in (__file__, compiler.__file__, machine_code.__file__, references.__file__)
    )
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


@cache
def _processor(codegen: Any) -> str:
    return str(codegen.magic_tuple())


def _with_room_for_frames(function: Callable[[Any], Any], argument: Any) -> Any:
    """Call it on top of one huge frame, for which Python takes a block of memory with as much again to spare.

    Python keeps its frames in small blocks, which it asks of the system and gives back as calls cross their edges. The
    compiler's deep recursion does so 300,000 times in a first run, which is a tenth of its time.
    """
    return function(argument)


_with_room_for_frames.__code__ = _with_room_for_frames.__code__.replace(co_stacksize=2**16)


class _KernelCache(NullCache):
    """One file for each signature of a kernel, in a folder for this version of its sources.

    Numba's own cache misses a change to a kernel that is called from another file, and fails on a damaged file or a
    folder that cannot be written. Here either only costs a compilation.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._version = _fingerprint(function.__module__)
        self._name = function.__qualname__

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (content := recall(self.file(sig, target_context.codegen()))) is None:
            return None
        callees, code = pickle.loads(content)
        for module, name, arguments in callees:
            getattr(importlib.import_module(module), name).compile(arguments)
        return machine_code.loaded(code, target_context)

    def save_overload(self, sig: Any, cres: Any) -> None:
        callees = [_shared[each.name] for each in cres.library._final_module.functions if each.name in _shared]
        keep(self.file(sig, cres.codegen), serialize.dumps((callees, machine_code.machine_code_of(cres))))

    def file(self, signature: Any, codegen: Any) -> Path:
        key = hashlib.sha256(f"{signature} {_processor(codegen)}".encode()).hexdigest()[:16]
        return cache_folder() / f"{self._version}/{self._name}-{key}"


class _Kernel(CPUDispatcher):
    """Python calls this, and other kernels call its `callee`, which has no wrappers and is not kept on disk."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        options = {"nopython": True, "no_cfunc_wrapper": True, **options}
        super().__init__(function, targetoptions=options, pipeline_class=compiler.EntryCompiler)
        self._cache = _KernelCache(function)

    @cached_property
    def _callee(self) -> CPUDispatcher:
        bare = self.targetoptions | {"no_cpython_wrapper": True}
        return CPUDispatcher(self.py_func, targetoptions=bare, pipeline_class=compiler.CalleeCompiler)

    def _compilation_chain_init_hook(self) -> None:
        """Numba would read every package's metadata here, for extensions that no kernel uses."""

    @off_the_clock()
    def compile(self, signature: Any) -> Any:
        file = self._cache.file(signature, cast(Any, self.targetctx).codegen())
        if os.path.exists(file):  # noqa: PTH110  # `Path.exists` raises for a folder that cannot be read
            return self._load_or_compile(signature)
        _watcher.get()()
        _log.debug("compiling %s.%s", self.py_func.__module__, self.py_func.__qualname__)
        with claimed(f"{file.parent.name}-{file.name}", _PATIENCE):
            return _with_room_for_frames(self._load_or_compile, signature)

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


class _SharedKernel(_Kernel):
    """Other kernels call the very machine code that Python calls, by a symbol that is the same in every process."""

    def compile(self, signature: Any) -> Any:
        arguments = tuple(signature)
        entry = super().compile(arguments)
        file = self._cache.file(arguments, cast(Any, self.targetctx).codegen())
        symbol = f"idnp.{file.parent.name}.{file.name}"
        if symbol not in _shared:
            compiled: Any = self.overloads[arguments]
            descriptor = copy.copy(compiled.fndesc)
            binding.add_symbol(symbol, compiled.library.get_pointer_to_function(descriptor.mangled_name))
            descriptor.mangled_name = symbol
            cast(Any, self.targetctx).insert_user_function(entry, descriptor)
            _shared[symbol] = self.py_func.__module__, self.py_func.__name__, arguments
        return entry

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the result on disk."""
    return _compiled(function, counts_references=True)


def shared_kernel(function: Function) -> Function:
    """A large kernel that other kernels call too. It is compiled once, and not again as a part of each."""
    return _compiled(function, counts_references=True, kind=_SharedKernel)


def inner_kernel(function: Function) -> Function:
    """A kernel that neither makes nor returns an array. Counting references to those it is passed would dominate it."""
    return _compiled(function, counts_references=False)


def vector_kernel(function: Function) -> Function:
    """An inner kernel whose sums may be reordered, so that they use vector instructions. Never for a proof."""
    return _compiled(function, counts_references=False, fastmath={"reassoc", "contract"})


def _compiled(function: Function, counts_references: bool, kind: type[_Kernel] = _Kernel, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "_nrt": counts_references}
    return cast(Function, kind(function, options))
