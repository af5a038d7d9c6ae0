"""The HTML file: a plan's data, with the style and the scripts that show it."""

from __future__ import annotations

import base64
import hashlib
import json
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from idnp.atomic import write_text
from idnp.model.robot import Robot
from idnp.problem.query import Query
from idnp.result import Plan
from idnp.view.report import report_of

_SCRIPTS = ("basics", "renderer", "camera", "picture", "chart", "main")


def write_view(robot: Robot, query: Query, plan: Plan, path: Path | str) -> None:
    """Write one HTML file that shows a plan, solved or not, and needs no network.

    Raises `InputError` if the plan's joints are not the robot's, or if the file cannot be written.
    """
    data = json.dumps(report_of(robot, query, plan), default=_packed, allow_nan=False, separators=(",", ":"))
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
