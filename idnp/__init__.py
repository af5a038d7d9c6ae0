"""Motion planning for free-flying robots. The names in `__all__` are the public interface.

They are imported when first used, so that reading or checking a file never waits for the compiler's libraries.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from idnp.errors import IdnpError, InputError, Status
    from idnp.files.example import example_problem
    from idnp.files.orbit_sources import orbit_from_oem, orbit_from_tle
    from idnp.files.plan import read_plan, write_plan
    from idnp.files.problem import load_problem
    from idnp.geometry.scene import FreeBody, Obstacle, Scene, Uncertainty, Zone, check_scene
    from idnp.geometry.self_filter import on_robot
    from idnp.guidance.estimate import BodyEstimate
    from idnp.guidance.guidance import Guidance
    from idnp.guidance.measurement import PoseMeasurement
    from idnp.guidance.output import Decision, GuidanceOutput, GuidancePhase
    from idnp.guidance.settings import GuidanceSettings
    from idnp.model.actuation import BaseMode, Plume, Thruster, Wheel
    from idnp.model.config import JointLimits, Payload
    from idnp.model.orbits import Orbit, TrueOrbit
    from idnp.model.robot import BASE_JOINTS, Robot
    from idnp.model.shapes import Box, Cylinder, Mesh, PointCloud, Sphere
    from idnp.planner import Planner
    from idnp.planning import METHODS
    from idnp.problem.admission import admit
    from idnp.problem.burn import Burn
    from idnp.problem.burn_table import burn_table
    from idnp.problem.constraints.approach import Approach
    from idnp.problem.constraints.constraint import Constraint
    from idnp.problem.constraints.drift import Drift
    from idnp.problem.constraints.pointing import Pointing
    from idnp.problem.goal import Goal, LinkTarget, SafetyEllipse
    from idnp.problem.handover import Attach, attach, release
    from idnp.problem.query import Abort, Objective, Problem, Query, State
    from idnp.problem.seat import Seat
    from idnp.problem.trajectory import Trajectory
    from idnp.result import Iteration, Plan, Progress
    from idnp.simulation.flight import Flight, simulate
    from idnp.verification.verdict import Fault, Verdict
    from idnp.verification.verifier import verify
    from idnp.view.document import write_view

_NAMES_BY_MODULE = {
    "errors": ("IdnpError", "InputError", "Status"),
    "files.example": ("example_problem",),
    "files.orbit_sources": ("orbit_from_oem", "orbit_from_tle"),
    "files.plan": ("read_plan", "write_plan"),
    "files.problem": ("load_problem",),
    "geometry.scene": ("FreeBody", "Obstacle", "Scene", "Uncertainty", "Zone", "check_scene"),
    "geometry.self_filter": ("on_robot",),
    "guidance.estimate": ("BodyEstimate",),
    "guidance.guidance": ("Guidance",),
    "guidance.measurement": ("PoseMeasurement",),
    "guidance.output": ("Decision", "GuidanceOutput", "GuidancePhase"),
    "guidance.settings": ("GuidanceSettings",),
    "model.actuation": ("BaseMode", "Plume", "Thruster", "Wheel"),
    "model.config": ("JointLimits", "Payload"),
    "model.orbits": ("Orbit", "TrueOrbit"),
    "model.robot": ("BASE_JOINTS", "Robot"),
    "model.shapes": ("Box", "Cylinder", "Mesh", "PointCloud", "Sphere"),
    "planner": ("Planner",),
    "planning": ("METHODS",),
    "problem.admission": ("admit",),
    "problem.burn": ("Burn",),
    "problem.burn_table": ("burn_table",),
    "problem.constraints.approach": ("Approach",),
    "problem.constraints.constraint": ("Constraint",),
    "problem.constraints.drift": ("Drift",),
    "problem.constraints.pointing": ("Pointing",),
    "problem.goal": ("Goal", "LinkTarget", "SafetyEllipse"),
    "problem.handover": ("Attach", "attach", "release"),
    "problem.query": ("Abort", "Objective", "Problem", "Query", "State"),
    "problem.seat": ("Seat",),
    "problem.trajectory": ("Trajectory",),
    "result": ("Iteration", "Plan", "Progress"),
    "simulation.flight": ("Flight", "simulate"),
    "verification.verdict": ("Fault", "Verdict"),
    "verification.verifier": ("verify",),
    "view.document": ("write_view",),
}

__all__ = [
    "BASE_JOINTS",
    "METHODS",
    "Abort",
    "Approach",
    "Attach",
    "BaseMode",
    "BodyEstimate",
    "Box",
    "Burn",
    "Constraint",
    "Cylinder",
    "Decision",
    "Drift",
    "Fault",
    "Flight",
    "FreeBody",
    "Goal",
    "Guidance",
    "GuidanceOutput",
    "GuidancePhase",
    "GuidanceSettings",
    "IdnpError",
    "InputError",
    "Iteration",
    "JointLimits",
    "LinkTarget",
    "Mesh",
    "Objective",
    "Obstacle",
    "Orbit",
    "Payload",
    "Plan",
    "Planner",
    "Plume",
    "PointCloud",
    "Pointing",
    "PoseMeasurement",
    "Problem",
    "Progress",
    "Query",
    "Robot",
    "SafetyEllipse",
    "Scene",
    "Seat",
    "Sphere",
    "State",
    "Status",
    "Thruster",
    "Trajectory",
    "TrueOrbit",
    "Uncertainty",
    "Verdict",
    "Wheel",
    "Zone",
    "admit",
    "attach",
    "burn_table",
    "check_scene",
    "example_problem",
    "load_problem",
    "on_robot",
    "orbit_from_oem",
    "orbit_from_tle",
    "read_plan",
    "release",
    "simulate",
    "verify",
    "write_plan",
    "write_view",
]


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"idnp.{module}"), name)
    raise AttributeError(f"module 'idnp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
