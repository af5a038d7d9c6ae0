"""What a robot's structure and config say about which of its links and payloads may touch."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Container, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from idnp.frozen import WithTuples

if TYPE_CHECKING:
    from idnp.model.config import RobotConfig


@dataclass(frozen=True)
class PairRules(WithTuples):
    """`bodies` names the first link of each link's or payload's body, where fixed and locked joints make one body.

    `parents` has a link's nearest ancestor with a collision shape, and `ignored` the names that a name is paired with
    in the config. `neighbours` holds the other pairs of links whose bodies are a body and its nearest ancestor with a
    collision shape, each with its distance (m) at zero, as far as that matters.
    """

    IGNORED: ClassVar = "an ignored pair"

    bodies: Mapping[str, str] = field(default_factory=dict)
    parents: Mapping[str, str | None] = field(default_factory=dict)
    ignored: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    neighbours: Mapping[tuple[str, str], float] = field(default_factory=dict)

    @staticmethod
    def of(config: RobotConfig, solid: Collection[str]) -> PairRules:
        """The rules for the links and payloads that are `solid`, in order. No distance is measured yet."""
        root = config.description.root
        bodies = {root: root}
        link_above = {}
        body_above = {}
        for joint in config.description.joints.values():
            link_above[joint.child] = joint.parent
            if joint.kind == "fixed" or joint.name in config.locked:
                bodies[joint.child] = bodies[joint.parent]
            else:
                bodies[joint.child], body_above[joint.child] = joint.child, bodies[joint.parent]
        links = [name for name in solid if name in bodies]
        ignored = dict[str, list[str]]()
        for first, second in sorted({way for a, b in config.ignored_pairs for way in ((a, b), (b, a))}):
            ignored.setdefault(first, []).append(second)
        solid_bodies = {bodies[link] for link in links}
        above = {link: _nearest(bodies[link], body_above, solid_bodies) for link in links}
        bodies |= {payload.name: bodies[payload.link] for payload in config.payloads}
        parents = {link: _nearest(link, link_above, solid) for link in links}
        rules = PairRules(bodies, parents, {name: tuple(others) for name, others in ignored.items()})
        neighbours = {
            (a, b): math.inf
            for a, b in itertools.combinations(links, 2)
            if (above[a] == bodies[b] or above[b] == bodies[a]) and not rules.reason(a, b)
        }
        return PairRules(bodies, parents, rules.ignored, neighbours)

    def reason(self, first: str, second: str) -> str:
        """Why two links or payloads are never checked against each other, as a clause; empty if they may be."""
        if self.bodies.get(first, first) == self.bodies.get(second, second):
            return "one rigid body"
        if self.parents.get(first) == second or self.parents.get(second) == first:
            return "a link and its nearest ancestor with a collision shape"
        return self.IGNORED if second in self.ignored.get(first, ()) else ""


def _nearest(name: str, above: Mapping[str, str], wanted: Container[str]) -> str | None:
    ancestor = above.get(name)
    while ancestor is not None and ancestor not in wanted:
        ancestor = above.get(ancestor)
    return ancestor
