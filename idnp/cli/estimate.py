"""Estimate a body's motion, inertia ratios and centre of mass from a recording of its poses."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from idnp import checks
from idnp.cli import inputs
from idnp.cli.output import say, warn
from idnp.errors import InputError

if TYPE_CHECKING:
    from idnp.geometry.scene import FreeBody
    from idnp.guidance.measurement import PoseMeasurement
    from idnp.guidance.recording import Findings
    from idnp.model.environment import Environment

_DEFAULT_NAME = "client"
_MOST_WARNINGS = 10
_BOUNDS = ("position", "velocity", "attitude", "rate", "inertia", "centre_of_mass")
_STATE = ("xyz", "rpy", "velocity", "angular_velocity", "inertia", "centre_of_mass")
_MOST_INERTIA_SHARE = 0.99  # a problem file needs a share below 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `idnp estimate`."""
    columns = "stamp, x, y, z, qx, qy, qz, qw, position_sigma, attitude_sigma and optionally body"
    parser.add_argument("poses", type=Path, metavar="POSES", help=f"a CSV file whose header names {columns}")
    parser.add_argument("--body", metavar="NAME", help="the body, if the file or the problem has several")
    parser.add_argument("--at", type=float, metavar="STAMP", help="the time of the result (default: the last pose's)")
    parser.add_argument("--position-sigma", type=float, metavar="M", help="for poses that state none")
    parser.add_argument("--attitude-sigma", type=float, metavar="RAD", help="for poses that state none")
    setting = parser.add_mutually_exclusive_group()
    setting.add_argument("--altitude", type=float, metavar="M", help="that of a circular orbit (default: no orbit)")
    setting.add_argument("--problem", type=Path, help="a problem whose orbit, clock and body are the recording's")
    parser.add_argument("--query", metavar="NAME", help="the query that has the body, if the problem has several")


def run(arguments: argparse.Namespace) -> int:
    """Print the body as an entry of a problem's `bodies`."""
    from idnp.guidance.measurement import check_stamp
    from idnp.guidance.recording import estimate_from

    if arguments.at is not None:
        check_stamp("--at", arguments.at)
    name, poses = _poses(arguments)
    environment, stated = _setting(arguments, name)
    _print(estimate_from(poses, environment, stated, arguments.at))
    return 0


def _poses(arguments: argparse.Namespace) -> tuple[str, list[PoseMeasurement]]:
    from idnp.files.poses import read_poses

    sigmas = {
        key: value for key in ("position_sigma", "attitude_sigma") if (value := getattr(arguments, key)) is not None
    }
    for key, value in sigmas.items():
        checks.positive(f"--{key.replace('_', '-')}", value)
    poses, warnings = read_poses(arguments.poses, arguments.body or _DEFAULT_NAME, sigmas)
    for warning in warnings[:_MOST_WARNINGS]:
        warn(warning)
    if len(warnings) > _MOST_WARNINGS:
        warn(f"{len(warnings) - _MOST_WARNINGS} more lines are left out")
    names = sorted({pose.body for pose in poses})
    if not names:
        raise InputError(f"{arguments.poses} holds no usable pose")
    if arguments.body is None and len(names) > 1:
        raise InputError(f"{arguments.poses} holds poses of {', '.join(names)}: choose one with --body")
    name = arguments.body or names[0]
    checks.known("--body", "body", [name], names)
    return name, [pose for pose in poses if pose.body == name]


def _setting(arguments: argparse.Namespace, name: str) -> tuple[Environment, FreeBody | None]:
    from idnp.model.environment import Orbit, environment_of

    if arguments.problem is None:
        if arguments.query is not None:
            raise InputError("--query names a query of a problem, so it needs --problem")
        if arguments.altitude is None:
            return environment_of(None), None
        checks.positive("--altitude", arguments.altitude)
        return environment_of(Orbit.at_altitude(arguments.altitude)), None
    problem = inputs.load_and_warn(arguments.problem)
    query = inputs.only_query(problem, arguments.query)
    bodies = {body.name: body for body in query.scene.bodies}
    checks.known("--problem", "body", [name], list(bodies))
    return query.placed(problem.robot).environment, bodies[name]


def _print(findings: Findings) -> None:
    import json

    from idnp.guidance.estimator import Outcome

    body = findings.estimate.body
    left_out = findings.outcomes[Outcome.REJECTED] + findings.outcomes[Outcome.TOO_OLD]
    used = findings.outcomes.total() - left_out
    say(f"# Time 0 is the stamp {findings.estimate.time:.12g}. Poses used: {used}; left out: {left_out}.")
    for stamp in findings.restarts:
        say(f"# The motion changed shortly before the stamp {stamp:.12g}.")
    say(f"- name: {json.dumps(body.name)}")
    for key in _STATE:
        say(f"  {key}: [{', '.join(_number(value) for value in getattr(body, key))}]")
    bounds = {key: getattr(body.uncertainty, key) for key in _BOUNDS}
    if bounds["inertia"] > _MOST_INERTIA_SHARE:
        warn("the poses do not show the inertia ratios: record for longer, or give the body with --problem")
        bounds["inertia"] = _MOST_INERTIA_SHARE
    say(f"  uncertainty: {{{', '.join(f'{key}: {_number(value, 3)}' for key, value in bounds.items())}}}")


def _number(value: float, digits: int = 9) -> str:
    """In positional notation, because YAML 1.1 takes `1e-05` for text."""
    import numpy as np

    return np.format_float_positional(value, digits, fractional=False, trim="0")
