"""Errors with a code of the planning action that the library's `Status` does not have."""

from __future__ import annotations

import traceback

from idnp.errors import IdnpError, InputError


class Refusal(InputError):
    """`code` is the name of a constant of `PlanTrajectory.Result`."""

    def __init__(self, message: str, code: str = "INVALID_INPUT") -> None:
        super().__init__(message)
        self.code = code


def refusal_for(error: Exception) -> Refusal:
    """Any error, with its code. One that nobody foresaw is printed in full, and is an internal error."""
    if isinstance(error, IdnpError):
        return Refusal(str(error), error.code if isinstance(error, Refusal) else error.status.name)
    traceback.print_exception(error)
    return Refusal(f"an unexpected error: {error!r}", "INTERNAL_ERROR")
