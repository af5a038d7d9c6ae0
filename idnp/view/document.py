"""The HTML file: a plan's data, with the style and the scripts that show it."""

from __future__ import annotations

import base64
import hashlib
import json
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Any

import numpy as np

from idnp.atomic import write_text
from idnp.model.robot import Robot
from idnp.problem.query import Query
from idnp.result import Plan
from idnp.view.guided import guided_report_of
from idnp.view.report import report_of
from idnp.view.samples import Record

if TYPE_CHECKING:
    from idnp.simulation.guided import GuidedFlight

_SCRIPTS = ("basics", "renderer", "camera", "picture", "chart", "orbit", "timeline", "address", "panels", "main")


def write_view(robot: Robot, query: Query, plan: Plan, path: Path | str) -> None:
    """Write one HTML file that shows a plan, solved or not, and needs no network.

    Raises `InputError` if the plan's joints are not the robot's, or if the file cannot be written.
    """
    _write_page(report_of(robot, query, plan), path)


def write_guided_view(robot: Robot, flight: GuidedFlight, path: Path | str) -> None:
    """Like `write_view`, for a guided flight in the simulator, with the truth and the estimate together."""
    _write_page(guided_report_of(robot, flight), path)


def _write_page(report: Record, path: Path | str) -> None:
    data = json.dumps(report, default=_packed, allow_nan=False, separators=(",", ":"))
    script = '"use strict";\n' + "\n".join(_resource(f"{name}.js") for name in _SCRIPTS)
    page = Template(_resource("page.html")).substitute(
        style=_resource("page.css"),
        script=script,
        digest=f"sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}",
        data=data.replace("<", "\\u003c"),  # or a name could close the element that holds the data
    )
    write_text(path, page)


def _resource(name: str) -> str:
    return (files("idnp.view") / "page" / name).read_text(encoding="utf-8")


def _packed(array: np.ndarray) -> dict[str, Any]:
    whole = array.dtype == np.uint32  # indices; coordinates may happen to be integers too
    return {"whole": whole, "base64": base64.b64encode(array.astype("<u4" if whole else "<f4").tobytes()).decode()}
