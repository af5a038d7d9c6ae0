"""Motion planning for free-flying robots. The names in `__all__` are the public interface.

They are imported when first used, so that reading or checking a file never waits for the compiler's libraries.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from idnp.collision.scene import Obstacle, Scene, Zone
    from idnp.errors import IdnpError, InputError, Status
    from idnp.files.example import example_problem
    from idnp.files.plan import read_plan, write_plan
    from idnp.files.problem import load_problem
    from idnp.model.robot import Robot
    from idnp.model.shapes import Box, Cylinder, Mesh, Sphere
    from idnp.planner import Planner
    from idnp.query import Goal, Objective, Pointing, Problem, Query, State
    from idnp.result import Plan, Progress
    from idnp.simulation.flight import Flight, simulate
    from idnp.trajectory.points import Trajectory
    from idnp.view.document import write_view

_NAMES_BY_MODULE = {
    "collision.scene": ("Obstacle", "Scene", "Zone"),
    "errors": ("IdnpError", "InputError", "Status"),
    "files.example": ("example_problem",),
    "files.plan": ("read_plan", "write_plan"),
    "files.problem": ("load_problem",),
    "model.robot": ("Robot",),
    "model.shapes": ("Box", "Cylinder", "Mesh", "Sphere"),
    "planner": ("Planner",),
    "query": ("Goal", "Objective", "Pointing", "Problem", "Query", "State"),
    "result": ("Plan", "Progress"),
    "simulation.flight": ("Flight", "simulate"),
    "trajectory.points": ("Trajectory",),
    "view.document": ("write_view",),
}

__all__ = [
    "Box", "Cylinder", "Flight", "Goal", "IdnpError", "InputError", "Mesh", "Objective", "Obstacle", "Plan", "Planner",
    "Pointing", "Problem", "Progress", "Query", "Robot", "Scene", "Sphere", "State", "Status", "Trajectory", "Zone",
    "example_problem", "load_problem", "read_plan", "simulate", "write_plan", "write_view",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"idnp.{module}"), name)
    raise AttributeError(f"module 'idnp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
