"""The nearest pairs along a motion: with obstacles, with the walls of the keep-in zones, and within the robot."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from idnp.arrays import Mask
from idnp.geometry.convex import surroundings_of
from idnp.geometry.proximity import ROUNDING, Among, Gap, Proximity
from idnp.geometry.scene import Scene
from idnp.problem.goal import Goal
from idnp.problem.legs import Leg
from idnp.problem.query import Query
from idnp.verification.verifier import Verifier
from idnp.view.samples import Samples

_KINDS: dict[str, Among] = {"obstacles": "obstacles", "itself": "itself", "zone walls": "walls"}
_NO_PAIR = Gap(np.inf, 0.0, 0, 0, ("", ""))  # on a leg that has none of a kind


class NearestPairs(NamedTuple):
    """One kind of pair, and the nearest such pair at each of the sampled times."""

    name: str
    gaps: list[Gap]

    @property
    def is_broken(self) -> Mask:
        """Where that pair is inside its margin."""
        return np.array([gap.distance < gap.margin - ROUNDING for gap in self.gaps])


def nearest_pairs(samples: Samples) -> list[NearestPairs]:
    """One for each kind of pair that the robot and the scene have."""
    found: dict[str, list[Gap | None]] = {name: [] for name in _KINDS}
    for leg, rows in samples.legs:
        proximity, moments = (
            Proximity(leg.robot, leg.query.scene),
            list(zip(samples.positions, samples.times - leg.begin, strict=True)),
        )
        for name, among in _KINDS.items():
            has_any = proximity.nearest(samples.positions[0], 0.0, (among,)) is not None
            found[name] += [proximity.nearest(q, time, (among,)) if has_any else None for q, time in moments[rows]]
    return [NearestPairs(name, [gap or _NO_PAIR for gap in gaps]) for name, gaps in found.items() if any(gaps)]


def proven_from_walls(verifier: Verifier, leg: Leg) -> float:
    """A lower bound (m) on the distance from the zones' walls, for a motion that is proven to stay inside them."""
    if not leg.query.scene.keep_in:
        return np.inf
    # A verdict gives the distance from obstacles, so the walls stand in as such.
    outside = surroundings_of(Scene(keep_in=leg.query.scene.keep_in)).obstacles
    walls = Scene(tuple(replace(each, name=f"wall {k}") for k, each in enumerate(outside)), margin=0.0)
    verdict = verifier.of(leg.robot).check(Query(leg.query.start, Goal(), walls), replace(leg.trajectory, arrivals=()))
    is_proven = verdict.clearance > 0 and all(fault.kind != "clearance" for fault in verdict.faults)
    return verdict.clearance if is_proven else 0.0
