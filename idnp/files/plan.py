"""Plan files: JSON to keep and to check, and CSV for other tools."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from idnp.arrays import Array
from idnp.atomic import write_text
from idnp.errors import InputError, Status
from idnp.files.sheet import csv_text
from idnp.files.text import blaming, read_text
from idnp.model import capacity
from idnp.model.robot import describe_unknown
from idnp.problem.burn import Burn
from idnp.problem.trajectory import PhaseSpan, Trajectory
from idnp.result import Iteration, Plan

VERSION = 1
_TABLES = {"positions": "position", "velocities": "velocity", "accelerations": "acceleration", "efforts": "effort"}
_ACTUATORS = {"thrusts": ("thruster", "thrust"), "wheel_torques": ("wheel", "torque")}
_FACTS: dict[str, Any] = {
    **dict.fromkeys(("message", "method", "solver", "solved_by"), str),
    **dict.fromkeys(("iterations", "restarts", "cells_added"), int),
    **dict.fromkeys(("planning_time", "clearance", "cost", "impulse", "delta_v", "propellant"), int | float),
}
_ITERATION_ARRAYS = ("waypoints", "path", "offending", "cells")


def write_plan(plan: Plan, path: Path | str, *, fingerprint: str | None = None) -> None:
    """Write a plan as JSON, or its trajectory as CSV if `path` ends in `.csv`. The file is replaced in one step.

    `fingerprint` says which problem the plan answers. Raises `InputError` for another ending, or if writing fails.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in ("", ".json", ".csv"):
        raise InputError(f"{path}: a plan is written as .json or .csv; `idnp export` writes .oem, .aem, .opm and .mcap")
    if suffix != ".csv":
        write_text(path, _json(_content(plan) | ({} if fingerprint is None else {"fingerprint": fingerprint})))
    elif plan.trajectory is None:
        raise InputError(f"{path}: a plan with the status {plan.status.value} has no trajectory to write as CSV")
    else:
        write_text(path, _csv(plan.trajectory))


def read_plan(path: Path | str) -> Plan:
    """The plan in a JSON file, from this planner or another. Raises `InputError`, with the key at fault.

    A file without a status gives a plan that has its trajectory, but is `unverified` and not solved.
    """
    return read_fingerprinted_plan(Path(path))[0]


def read_fingerprinted_plan(path: Path) -> tuple[Plan, str | None]:
    """Like `read_plan`, with the fingerprint that the plan was written with."""
    text = read_text(path, capacity.PLAN_BYTES)
    with blaming(path):
        try:
            content = json.loads(text, object_pairs_hook=_without_duplicates)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not a plan in JSON: {error}") from error
        if not isinstance(content, dict):
            raise InputError("this is not a plan: a plan file holds one JSON object")
        return _plan(content), content.get("fingerprint")


def _content(plan: Plan) -> dict[str, Any]:
    facts = {key: getattr(plan, key) for key in _FACTS}
    content: dict[str, Any] = {"version": VERSION, "status": plan.status.value}
    content |= {
        key: None if value in (math.inf, -math.inf) or value != value else value for key, value in facts.items()
    }
    if plan.burns:
        content["burns"] = [vars(burn) for burn in plan.burns]
    if plan.trajectory is not None:
        content |= points_of(plan.trajectory)
    if plan.attempt is not None and all(np.isfinite(table).all() for table in _tables(plan.attempt).values()):
        content["attempt"] = points_of(plan.attempt)
    content["history"] = [
        {"outcome": step.outcome} | {key: np.nan_to_num(getattr(step, key)).round(6) for key in _ITERATION_ARRAYS}
        for step in plan.history
    ]
    return content


def _tables(trajectory: Trajectory) -> dict[str, Array]:
    tables = {key: getattr(trajectory, key) for key in ("time", *_TABLES, *_ACTUATORS)}
    return {key: table for key, table in tables.items() if table is not None}


def points_of(trajectory: Trajectory) -> dict[str, Any]:
    """The keys of a plan file that hold a trajectory."""
    arrivals = {"arrivals": trajectory.arrivals} if len(trajectory.arrivals) else {}
    phases = {"phases": [each._asdict() for each in trajectory.phases]} if trajectory.phases else {}
    return {"joint_names": trajectory.joint_names, **arrivals, **phases, **_tables(trajectory)}


def _json(content: dict[str, Any]) -> str:
    """One key a line, so that the head of a file tells how the query went."""
    lines = (f' "{key}": {json.dumps(value, default=lambda array: array.tolist())}' for key, value in content.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _csv(trajectory: Trajectory) -> str:
    tables = _tables(trajectory)
    columns = [f"{joint}.{_TABLES[key]}" for key in tables if key in _TABLES for joint in trajectory.joint_names]
    for key, (kind, quantity) in _ACTUATORS.items():
        columns += [f"{kind}_{index + 1}.{quantity}" for index in range(tables[key].shape[1] if key in tables else 0)]
    return csv_text(["time", *columns], np.column_stack([*tables.values()]).tolist())


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise ValueError(f"the key {key!r} is given twice")
        content[key] = value
    return content


def _plan(content: dict[str, Any]) -> Plan:
    if content.get("version", VERSION) != VERSION:
        raise InputError(f"version: this release reads version {VERSION}, not {content['version']!r}")
    name, known = content.get("status"), [status.value for status in Status]
    name = Status.UNVERIFIED.value if name is None else name
    if name not in known:
        raise InputError(f"status: unknown status {describe_unknown(str(name), known)}")
    facts = {key: content[key] for key in _FACTS if content.get(key) is not None}
    for key, value in facts.items():
        if not isinstance(value, _FACTS[key]) or isinstance(value, bool):
            raise InputError(f"{key}: must be {'text' if _FACTS[key] is str else 'a number'}, not {value!r:.80}")
    with blaming("attempt"):
        attempt = _trajectory(content["attempt"]) if content.get("attempt") else None
    trajectory = _trajectory(content) if Status(name).solved or name == Status.UNVERIFIED.value else None
    return Plan(
        Status(name), trajectory=trajectory, attempt=attempt, history=_history(content), burns=_burns(content), **facts
    )


def _trajectory(content: Any) -> Trajectory:
    names = content.get("joint_names") if isinstance(content, dict) else None
    if not (isinstance(names, list) and all(isinstance(n, str) for n in names) and 0 < len(set(names)) == len(names)):
        raise InputError(f"joint_names: must be a list of different names, not {names!r:.200}")
    time = _numbers(content, "time")
    if time.ndim != 1 or not len(time) or time[0] != 0 or not (np.diff(time) > 0).all():
        raise InputError("time: must be a list that starts at 0 and rises strictly")
    tables = {key: _numbers(content, key) for key in _TABLES if key in ("positions", "velocities") or content.get(key)}
    for key, table in tables.items():
        if table.shape != (len(time), len(names)):
            raise InputError(f"{key}: must have {len(time)} rows of {len(names)} numbers, not the shape {table.shape}")
    for key in filter(content.get, _ACTUATORS):
        tables[key] = _numbers(content, key)
        if tables[key].ndim != 2 or len(tables[key]) != len(time):
            raise InputError(f"{key}: must have {len(time)} rows of numbers, not the shape {tables[key].shape}")
    arrivals = _numbers(content, "arrivals") if content.get("arrivals") else np.empty(0)
    if arrivals.ndim != 1:
        raise InputError("arrivals: must be a list of times")
    return Trajectory(tuple(names), time, **tables, arrivals=tuple(arrivals.tolist()), phases=_phases(content))


def _phases(content: dict[str, Any]) -> tuple[PhaseSpan, ...]:
    try:
        return tuple(TypeAdapter(list[PhaseSpan]).validate_python(content.get("phases") or []))
    except ValidationError:
        raise InputError("phases: must be a list of objects, each with a name, a begin and an end") from None


def _burns(content: dict[str, Any]) -> tuple[Burn, ...]:
    try:
        return tuple(TypeAdapter(list[Burn]).validate_python(content["burns"])) if content.get("burns") else ()
    except ValidationError:
        raise InputError("burns: must be a list of burns, as this planner writes them") from None


def _numbers(content: dict[str, Any], key: str) -> Array:
    if key not in content:
        raise InputError(f"{key}: this is missing")
    try:
        numbers = np.array(content[key], float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{key}: must hold only numbers, in rows of one length ({error})") from error
    if not np.isfinite(numbers).all():
        place = "".join(f"[{index}]" for index in np.argwhere(~np.isfinite(np.atleast_1d(numbers)))[0])
        raise InputError(f"{key}{place}: must be a finite number")
    return numbers


def _history(content: dict[str, Any]) -> tuple[Iteration, ...]:
    steps = content.get("history") or []
    if not isinstance(steps, list) or not all(isinstance(step, dict) for step in steps):
        raise InputError("history: must be a list of objects")
    with blaming("history"):
        return tuple(_iteration(step) for step in steps)


def _iteration(step: dict[str, Any]) -> Iteration:
    arrays = {key: _numbers(step, key) for key in _ITERATION_ARRAYS}
    dimension = next((array.shape[-1] for array in arrays.values() if array.ndim > 1 and array.size), 3)
    for key, array in arrays.items():
        row = (2, dimension) if key == "cells" else (dimension,)
        if array.size and array.shape[1:] != row:
            raise InputError(f"{key}: must hold rows of the shape {row}, not the shape {array.shape}")
        arrays[key] = array.reshape(-1, *row)
    return Iteration(outcome=str(step.get("outcome", "")), **arrays)
