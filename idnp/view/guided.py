"""All that the page shows of a guided flight in the simulator: the truth, and what guidance made of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation, Slerp

from idnp.arrays import Array
from idnp.geometry.motions import POSITION, RATE, ROTATION
from idnp.model.robot import Robot
from idnp.problem.goal import Goal
from idnp.problem.legs import GAP
from idnp.problem.trajectory import Trajectory
from idnp.verification.verdict import Fault
from idnp.verification.verifier import Verifier
from idnp.view.charts import brief
from idnp.view.clearance import PLUMES, Clearances
from idnp.view.picture import picture_of
from idnp.view.report import common_parts
from idnp.view.samples import Record, Samples, sample
from idnp.view.traces import traces_of
from idnp.view.trouble import groups_of

if TYPE_CHECKING:
    from idnp.simulation.guided import GuidedFlight

_MOST_POINTS = 1200
_SIGMAS = 3


def guided_report_of(robot: Robot, flight: GuidedFlight) -> Record:
    """The page's data. Nothing in it is proven: its figures are the simulator's, and its plots are samples."""
    query = flight.truth
    robot = query.placed(robot)
    if flight.arrival is None:  # the goals were given up, and their rules with them
        query = replace(query, via=(), goal=query.goal.without_stop().with_rules_of(Goal()), approach=None)
    faults = list(_faults(flight))
    flown = replace(_thinned(flight.flown), arrivals=flight.flown.arrivals[: len(query.via)])
    samples = sample(robot, query, flown, [fault.time for fault in faults])
    # A thrust here is a mean over several pulses, so only the simulator can say where a plume was.
    pairs = [each for each in Clearances().nearest_pairs(samples) if each.name != PLUMES]
    traces = traces_of(samples, query, Verifier(robot), orders=2)
    poses = _estimated_poses(flight, samples.times)
    parts = common_parts(samples, query, traces, pairs, ())
    name = flight.estimates[0].body.name
    is_good = flight.outcome.value == "capture" and not faults
    return {
        **picture_of(samples, query, (), {name: poses}),
        **parts,
        "charts": [*_error_charts(robot, flight, samples), *parts["charts"]],
        "title": f"{query.name} · {robot.name} · seed {flight.seed}",
        "status": f"simulated: {flight.outcome.value}",
        "good": is_good,
        "figures": list(_figures(flight)),
        "trouble": None if is_good else _trouble(flight, faults),
        "opensAt": min((fault.time for fault in faults), default=0.0),
        "decisions": [{"time": each.time, "action": each.action, "reason": each.reason} for each in flight.decisions],
        "assumptions": [
            (
                "This page",
                f"one flight in MuJoCo. The solid {name} is the truth, and the yellow outline is its estimate",
            )
        ],
    }


def _faults(flight: GuidedFlight) -> Iterator[Fault]:
    yield from (Fault("clearance", each.time, str(each)) for each in flight.contacts)
    yield from (Fault("plume", max(each.time, 0.0), str(each)) for each in flight.plumes)
    yield from (Fault("rule", each.time, f"{each.rule} is {each}") for each in flight.rules if not each.kept)


def _trouble(flight: GuidedFlight, faults: list[Fault]) -> Record:
    heading = "No capture" if flight.reason else "A capture, with faults"
    return {"heading": heading, "paragraphs": [flight.reason], "groups": groups_of(faults)}


def _figures(flight: GuidedFlight) -> Iterator[tuple[str, str]]:
    yield "Flight", brief(flight.flown.duration, "s")
    yield "Impulse", brief(flight.impulse, "N s")
    if flight.arrival:
        yield "From the goal", f"{brief(flight.arrival.distance, 'm')}, {brief(flight.arrival.angle, 'rad')}"
    yield "Mass error", f"{100 * flight.mass_error:+.1f} %"


def _thinned(flown: Trajectory) -> Trajectory:
    """Fewer points, each with the mean thrusts about it."""
    jumps = np.flatnonzero(np.diff(flown.time) < 2 * GAP)
    rows = np.unique([*np.linspace(0, len(flown.time) - 1, _MOST_POINTS).astype(int), *jumps, *(jumps + 1)])
    time = flown.time[rows]
    means = {
        key: np.gradient(cumulative_trapezoid(table, flown.time, axis=0, initial=0)[rows], time, axis=0).round(9)
        for key in ("thrusts", "wheel_torques")
        if (table := getattr(flown, key)) is not None
    }
    return replace(flown, time=time, positions=flown.positions[rows], velocities=flown.velocities[rows], **means)


def _estimated_poses(flight: GuidedFlight, times: Array) -> Array:
    known = np.array([each.pose for each in flight.estimates])
    stamps = [each.time for each in flight.estimates]
    poses = np.tile(known[0], (len(times), 1, 1))
    if len(stamps) > 1:
        poses[:, :3, :3] = Slerp(stamps, Rotation.from_matrix(known[:, :3, :3]))(times.clip(0, stamps[-1])).as_matrix()
        poses[:, :3, 3] = np.transpose([np.interp(times, stamps, axis) for axis in known[:, :3, 3].T])
    return poses


def _error_charts(robot: Robot, flight: GuidedFlight, samples: Samples) -> Iterator[Record]:
    estimates = flight.estimates
    stamps = np.array([each.time for each in estimates])
    body = next(each for each in flight.truth.scene.bodies if each.name == estimates[0].body.name)
    truth = body.motion(robot.orbit).states(stamps)
    poses = np.array([each.pose for each in estimates])
    turns = Rotation.from_matrix(poses[:, :3, :3] @ truth[:, ROTATION].reshape(-1, 3, 3).swapaxes(1, 2)).as_rotvec()
    for quantity, unit, errors in (
        ("position", "m", poses[:, :3, 3] - truth[:, POSITION]),
        ("attitude", "rad", turns),
        ("rate", "rad/s", [each.body.angular_velocity for each in estimates] - truth[:, RATE]),
    ):
        sizes = np.linalg.norm(errors, axis=1)
        bounds = _SIGMAS * np.array([getattr(each, f"{quantity}_sigma") for each in estimates])
        series = [
            {"name": name, "values": np.interp(samples.times, stamps, values), "limits": []}
            for name, values in (("true error", sizes), (f"{_SIGMAS} σ of the estimate", bounds))
        ]
        chart = {"title": f"Error of the estimated {quantity}", "unit": unit, "series": series, "wide": True}
        knee = 10 ** np.floor(np.log10(max(bounds.min(), 1e-9) / 10))
        yield chart | {"summary": f"{brief(sizes[-1], unit)} at the end", "time": None, "knee": float(knee)}
