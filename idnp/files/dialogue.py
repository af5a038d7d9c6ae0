"""The lines of `idnp guide`: one JSON object in, and one out. docs/guidance.md has their keys."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any, TypeVar

from idnp import checks
from idnp.errors import InputError
from idnp.files.plan import points_of
from idnp.files.text import decoded
from idnp.guidance.measurement import PoseMeasurement
from idnp.guidance.output import GuidanceOutput
from idnp.problem.state import State

if TYPE_CHECKING:
    from idnp.guidance.guidance import Guidance

_KEYS = ("time", "poses", "state", "abort", "failed_thrusters")
_POSE_KEYS = tuple(field.name for field in fields(PoseMeasurement))
_STATE_KEYS = ("positions", "velocities")
_Kind = TypeVar("_Kind")


def answer(guidance: Guidance, line: bytes) -> str:
    """The answer to a line. Each part of it that cannot be used is left out, and named under `errors`."""
    errors: list[str] = []
    output = GuidanceOutput(guidance.phase)
    with _noting(errors, "the line"):
        content = _object(line)
        with _noting(errors, "a key"):
            checks.known("the line", "key", content, _KEYS)
        with _noting(errors, "abort"):
            if _typed(content, "abort", bool, "true or false"):
                guidance.abort()
        with _noting(errors, "failed_thrusters"):
            guidance.fail_thrusters(_typed(content, "failed_thrusters", list, "a list of names"))
        if "time" not in content:
            raise InputError("it has no `time`")
        state = None
        with _noting(errors, "state"):
            if content.get("state") is not None:
                state = State(**_with_keys(content["state"], _STATE_KEYS, ()))
        output = guidance.update(content["time"], _poses(content, errors), state)
    return _line(output, [*errors, *output.errors])


@contextmanager
def _noting(errors: list[str], what: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        errors.append(f"{what} is left out: {error}")


def _object(line: bytes) -> dict[str, Any]:
    try:
        content = json.loads(decoded(line), parse_int=float)
    except (ValueError, LookupError, RecursionError) as error:
        raise InputError(f"it is not JSON: {error}") from error
    if not isinstance(content, dict):
        raise InputError('it must be one JSON object, such as {"time": 0, "poses": []}')
    return content


def _typed(content: dict[str, Any], key: str, kind: type[_Kind], wanted: str) -> _Kind:
    value = content.get(key)
    if value is None:
        return kind()
    if not isinstance(value, kind):
        checks.refuse("it", wanted, value)
    return value


def _with_keys(content: object, known: tuple[str, ...], needed: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(content, dict):
        checks.refuse("it", f"an object with {', '.join(known)}", content)
    checks.known("it", "key", content, known)
    if missing := [key for key in needed if key not in content]:
        raise InputError(f"it lacks {', '.join(missing)}")
    return content


def _poses(content: dict[str, Any], errors: list[str]) -> list[PoseMeasurement]:
    poses = []
    with _noting(errors, "poses"):
        for pose in _typed(content, "poses", list, "a list"):
            with _noting(errors, "a pose"):
                try:
                    poses.append(PoseMeasurement(**_with_keys(pose, _POSE_KEYS, _POSE_KEYS)))
                except RecursionError as error:
                    raise InputError("its lists are nested too deeply") from error
    return poses


def _line(output: GuidanceOutput, errors: list[str]) -> str:
    content: dict[str, Any] = {"phase": output.phase.value}
    if errors:
        content["errors"] = errors
    if output.decisions:
        content["decisions"] = [asdict(each) for each in output.decisions]
    if output.from_measurement:
        content["from_measurement"] = True
    if output.plan is not None:
        content["start"] = output.start
        content["plan"] = points_of(output.plan)
    return json.dumps(content, default=lambda array: array.tolist())
