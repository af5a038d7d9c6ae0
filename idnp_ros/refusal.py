"""Errors with a code of the planning action that the library's `Status` does not have."""

from __future__ import annotations

from idnp.errors import IdnpError, InputError


class Refusal(InputError):
    """`code` is the name of a constant of `PlanTrajectory.Result`."""

    def __init__(self, message: str, code: str = "INVALID_INPUT") -> None:
        super().__init__(message)
        self.code = code


def code_of(error: IdnpError) -> str:
    """The name of the result constant that stands for an error."""
    return error.code if isinstance(error, Refusal) else error.status.name
