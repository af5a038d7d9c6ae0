"""A compiled kernel as the disk keeps it. Like `compiler`, this reaches into Numba's private classes.

Numba's own loader compiles its runtime first, and prepares each kernel to be linked into others, which no kept kernel
is. That takes four times as long.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple, cast

from llvmlite import binding
from numba.core.compiler import CompileResult, compile_result
from numba.core.runtime import nrt


class MachineCode(NamedTuple):
    """An object file, and what Numba must know to call its kernel."""

    content: bytes
    descriptor: Any
    environment: Any
    signature: Any


class _Linked:
    """What Numba asks of a library, for an object file that is in the process's memory."""

    def __init__(self, content: bytes, codegen: Any) -> None:
        self.codegen = codegen
        self._engine = codegen._engine._ee
        self._engine.add_object_file(binding.ObjectFileRef.from_data(content))
        self._engine.finalize_object()
        self._content = content  # which the engine does not copy

    def get_pointer_to_function(self, name: str) -> int:
        return int(self._engine.get_function_address(name))


def machine_code_of(compiled: Any) -> MachineCode:
    """That of a `CompileResult`. It is fit to pickle."""
    descriptor = compiled.fndesc
    descriptor.typemap = descriptor.calltypes = None
    return MachineCode(compiled.library._get_compiled_object(), descriptor, compiled.environment, compiled.signature)


def loaded(code: MachineCode, context: Any) -> CompileResult:
    """The kernel, ready to be called in this process."""
    _link_runtime()
    library = _Linked(code.content, context.codegen())
    result: CompileResult = cast(Any, compile_result)(
        target_context=context,
        typing_context=context.typing_context,
        library=library,
        environment=code.environment,
        entry_point=context.get_executable(library, code.descriptor, code.environment),
        fndesc=code.descriptor,
        signature=code.signature,
        objectmode=False,
        lifted=(),
    )
    return result


@cache
def _link_runtime() -> None:
    """Name Numba's C functions to the linker. The object files hold the rest of its runtime."""
    for name, address in cast(Any, nrt)._nrt.c_helpers.items():
        binding.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)
