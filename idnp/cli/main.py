"""Plan collision-free motions for free-flying robots."""

from __future__ import annotations

import argparse
import atexit
import errno
import gc
import importlib
import os
import sys
from collections.abc import Sequence

from idnp.cli.output import complain, discard, prepare_streams, show_log
from idnp.errors import IdnpError
from idnp.threads import default_to_one_thread

COMMANDS = (
    "plan",
    "check",
    "init",
    "verify",
    "export",
    "simulate",
    "montecarlo",
    "guide",
    "estimate",
    "view",
    "urdf",
    "schema",
    "example",
)
UNUSABLE_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141
_IMPORTED_OBJECTS = 400_000
_CANNOT_WRITE = (errno.ENOSPC, errno.EBADF, errno.EIO, errno.EFBIG, errno.EDQUOT)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand, and return its exit status."""
    default_to_one_thread()
    prepare_streams()
    if argv is None:
        _own_the_process()
    try:
        try:
            arguments = _arguments(sys.argv[1:] if argv is None else argv)
            status: int = arguments.run(arguments)
        finally:
            sys.stdout.flush()
    except IdnpError as error:
        complain(f"{error.status.value}: {error}")
        return UNUSABLE_INPUT
    except KeyboardInterrupt:
        complain("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        discard(sys.stdout)
        return PIPE_CLOSED
    except OSError as error:
        discard(sys.stdout)
        is_output = error.filename is None and error.errno in _CANNOT_WRITE
        complain(f"the output cannot be written: {error.strerror}" if is_output else f"cannot go on: {error}")
        return UNUSABLE_INPUT
    return status


def _own_the_process() -> None:
    """What a library must leave to its program: where its log goes, and how Python and pydantic spend their time."""
    show_log()
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # looking for them reads every package's metadata
    sys.modules.setdefault("coverage", None)  # type: ignore[arg-type]  # Numba would import all of it, to no use
    usual = gc.get_threshold()

    def spare_the_imports(*_: object) -> None:
        gc.freeze()
        gc.set_threshold(*usual)
        gc.callbacks.remove(spare_the_imports)

    # The imports make many objects and hardly any garbage, so they are never searched for it: not at the exit either.
    gc.set_threshold(_IMPORTED_OBJECTS)
    gc.callbacks.append(spare_the_imports)
    atexit.register(gc.freeze)


def _arguments(words: Sequence[str]) -> argparse.Namespace:
    """Only the subcommand that is named gets imported. Its options may stand among its other arguments."""
    parser = argparse.ArgumentParser(prog="idnp", description=__doc__, allow_abbrev=False)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in [name for name in COMMANDS if name in words[:1]] or COMMANDS:
        module = importlib.import_module(f"idnp.cli.{name}")
        summary = str(module.__doc__).splitlines()[0]
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
        if name in words[:1]:
            return command.parse_intermixed_args(words[1:])
    return parser.parse_args(words)


if __name__ == "__main__":
    sys.exit(main())
