"""Plan files: JSON to keep and to check, and CSV for other tools."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError, create_model
from pydantic_core import to_json

from idnp.arrays import Array
from idnp.atomic import write_text
from idnp.declared import explained
from idnp.errors import InputError, Status, describe_unknown
from idnp.files.sheet import csv_text
from idnp.files.text import blaming, read_text
from idnp.model import capacity
from idnp.problem.trajectory import PhaseSpan, Trajectory, checked
from idnp.result import Iteration, Plan

VERSION = 1
_TABLES = {"positions": "position", "velocities": "velocity", "accelerations": "acceleration", "efforts": "effort"}
_ACTUATORS = {"thrusts": ("thruster", "thrust"), "wheel_torques": ("wheel", "torque")}
_FACTS = {
    key: (kind, getattr(Plan, key))
    for key, kind in get_type_hints(Plan).items()
    if key not in ("status", "trajectory", "attempt", "history")
}
_ITERATION_ARRAYS = ("waypoints", "path", "offending", "cells")
_Row = Annotated[list[FiniteFloat], Field(fail_fast=True)]
_Table = Annotated[list[_Row], Field(fail_fast=True)]


class _Keys(BaseModel):
    """Other planners may add keys of their own."""

    model_config = ConfigDict(defer_build=True)


class _Points(_Keys):
    joint_names: tuple[str, ...]
    time: _Row
    positions: _Table
    velocities: _Table
    accelerations: _Table | None = None
    efforts: _Table | None = None
    thrusts: _Table | None = None
    wheel_torques: _Table | None = None
    arrivals: _Row | None = None
    phases: tuple[PhaseSpan, ...] = ()

    def value(self) -> Trajectory:
        if not 0 < len(set(self.joint_names)) == len(self.joint_names):
            raise InputError(f"joint_names must be a list of different names, not {list(self.joint_names)!r:.200}")
        given = {key: value for key, value in self if value or key in ("time", "positions", "velocities")}
        return checked(Trajectory(**given))


class _Step(_Keys):
    waypoints: _Table
    path: _Table
    offending: _Table
    cells: Annotated[list[tuple[_Row, _Row]], Field(fail_fast=True)]
    outcome: str = ""

    def value(self) -> Iteration:
        rows = [*self.waypoints, *self.path, *self.offending, *(corner for cell in self.cells for corner in cell)]
        (dimension, *others) = {len(row) for row in rows} or {3}
        if others or not dimension:
            raise InputError("history: the rows of one iteration must be of one length")
        points = {key: np.reshape(getattr(self, key), (-1, dimension)) for key in _ITERATION_ARRAYS[:-1]}
        return Iteration(**points, outcome=self.outcome, cells=np.reshape(self.cells, (-1, 2, dimension)))


_Report: Any = create_model(  # type: ignore[call-overload]
    "_Report", __base__=_Keys, attempt=(_Points | None, None), history=(list[_Step], []), **_FACTS
)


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
        try:
            plan = _plan({key: value for key, value in content.items() if value is not None})
        except ValidationError as error:
            raise explained(error) from None
        return plan, content.get("fingerprint")


def _content(plan: Plan) -> dict[str, Any]:
    facts = {key: getattr(plan, key) for key in _FACTS if key != "burns"}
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
    lines = (f' "{key}": {_json_value(value)}' for key, value in content.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _json_value(value: Any) -> str:
    if isinstance(value, np.ndarray):  # `json` takes as long to write a plan's tables as the planner to find them
        return to_json(value.tolist()).decode()
    return json.dumps(value, default=lambda array: array.tolist())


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
    name = content.get("status", Status.UNVERIFIED.value)
    if name not in (known := [status.value for status in Status]):
        raise InputError(f"status: unknown status {describe_unknown(str(name), known)}")
    status = Status(name)
    report = _Report.model_validate(content)
    with blaming("attempt"):
        attempt = report.attempt and report.attempt.value()
    return Plan(
        status,
        trajectory=_Points.model_validate(content).value() if status.solved or status is Status.UNVERIFIED else None,
        attempt=attempt,
        history=tuple(step.value() for step in report.history),
        **{key: getattr(report, key) for key in _FACTS},
    )
