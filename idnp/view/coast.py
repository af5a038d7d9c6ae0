"""Where the robot would coast to from each instant, and its relative orbit."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from idnp.arrays import Array
from idnp.geometry.motions import POSITION, VELOCITY
from idnp.model.kinematics import centre_of_mass
from idnp.problem.constraints.drift import Drift
from idnp.problem.query import Query
from idnp.view.samples import Record, Samples, Span

_POINTS_A_TURN = 150
_MOST_POINTS = 900  # of one coast
_COASTS = 120  # evenly among the samples, and as many again in the burns
_INSTANT = 1e-6  # s


def coast_of(samples: Samples, query: Query, burns: Sequence[Span], also: Sequence[float]) -> Record | None:
    """The `coasts` (c, k, 3) that begin at some `times` (c,), among them those of `also`, and the `path` (m, 3).

    Both are those of the centre of mass, against that of a `body` whose own are the `origins` (m, 3): the one that a
    rule of passive safety names, or the first, or else the world's origin. Without such a rule, a coast is one orbit.
    """
    robot = samples.robot
    environment = robot.environment
    bodies = {body.name: body for body in query.scene.bodies}
    rules = [(rule, span) for rule, span in samples.rules(query) if isinstance(rule, Drift) and rule.body in bodies]
    if not (robot.base_size and robot.mass > 0 and (rules or robot.orbit)):
        return None
    name = rules[0][0].body if rules else next(iter(bodies), None)
    rules = [(rule, span) for rule, span in rules if rule.body == name]
    times = samples.times
    states = _centre_states(samples)
    origins = np.zeros_like(states)
    if name is not None:
        known = bodies[name].motion(robot.orbit).centre.states(times)
        origins = np.hstack([known[:, POSITION], known[:, VELOCITY]])
    rows = _chosen(samples, burns, [*also, *(time for _, span in rules for time in span)])
    in_force = [[rule for rule, (first, last) in rules if first <= time <= last] for time in times[rows]]
    usual = rules[0][0].horizon if rules else environment.period
    horizons = np.array([each[0].horizon if each else usual for each in in_force])
    turns = horizons.max() / environment.period
    shares = np.linspace(0, 1, int(np.clip(math.ceil(_POINTS_A_TURN * turns), 2, _MOST_POINTS)))
    moments = times[rows, None] + horizons[:, None] * shares
    own, others = (environment.fly(each[rows], times[rows], moments)[..., :3] for each in (states, origins))
    is_free = [name is None or name in (body.name for body in leg.query.scene.bodies) for leg, _ in samples.legs]
    held_from = next((leg.begin for (leg, _), free in zip(samples.legs, is_free, strict=True) if not free), None)
    return {
        "body": name,
        "times": times[rows].tolist(),
        "coasts": own - others,
        "horizons": horizons.tolist(),
        "distances": [each[0].distance if each else None for each in in_force],
        "hasErrors": any(rule.position_error or rule.velocity_error or rule.acceleration_error for rule, _ in rules),
        "until": held_from,
        "path": (states - origins)[:, :3],
        "origins": origins[:, :3],
        "inOrbit": robot.orbit is not None,
    }


def _centre_states(samples: Samples) -> Array:
    q = samples.positions
    centres, later = (
        np.vstack([centre_of_mass(leg.robot, each[rows]) for leg, rows in samples.legs if rows.stop > rows.start])
        for each in (q, q + _INSTANT * samples.states[:, 1])
    )
    return np.hstack([centres, (later - centres) / _INSTANT])


def _chosen(samples: Samples, burns: Sequence[Span], also: Sequence[float]) -> list[int]:
    """The page blends between coasts, which change fastest in a burn."""
    everyone = np.arange(len(samples.times))
    firing = np.concatenate([everyone[:1], *(everyone[samples.rows(span)] for span in burns)])
    spread = [rows[np.linspace(0, len(rows) - 1, _COASTS).astype(int)].tolist() for rows in (everyone, firing)]
    marked = [samples.index(time) for time in (*also, *(end for span in burns[:_COASTS] for end in span))]
    return sorted({*spread[0], *spread[1], *marked})
