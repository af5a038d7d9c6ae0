"""A query, in the arrays that the steps work on."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

import numpy as np

from idnp.arrays import Array
from idnp.budget import Budget
from idnp.geometry.collision_robot import collision_robot
from idnp.geometry.contacts import Contacts, find_contacts
from idnp.geometry.convex import surroundings_of
from idnp.geometry.world import CollisionWorld, collision_world
from idnp.model.actuation import BaseMode
from idnp.numerics.spline import length_along
from idnp.planning.configuration_rules import NO_RULES, ConfigurationRules
from idnp.planning.inequalities import Inequalities
from idnp.planning.prepared import Prepared
from idnp.planning.settings import OptimiserSettings
from idnp.problem.constraints.approach import at_any_range
from idnp.problem.constraints.limits import LIMITS, BaseForceLimit, EffortLimit, Limit, PositionLimit
from idnp.problem.constraints.resolved import ResolvedConstraint
from idnp.problem.constraints.resolved_drift import ResolvedDrift
from idnp.problem.query import Query
from idnp.problem.resolved_query import ResolvedQuery
from idnp.problem.trajectory import Trajectory

_SETTINGS = OptimiserSettings()
_MOST_ORBITS = 4
_MOST_TURNING = 2000.0  # rad, of all bodies together
_FIRST_FOLLOWED = 1000.0  # s for which bodies are followed at first
_FOLLOWED_AHEAD = 1.25  # and then, as a multiple of the latest time that is asked about
_LEAST_MOVING_SHARE = 1e-6  # of the longest duration, where a hold takes all of it


class Task:
    """`start` (3, n) holds positions, velocities and accelerations, and `limits` are the robot's less the reserve.

    `pad` (m) is the clearance sought beyond the margin. The base `flies` with thrusters, or `floats` without.
    `earlier` is the caller's guess.
    """

    def __init__(
        self,
        prepared: Prepared,
        query: Query,
        budget: Budget,
        settings: OptimiserSettings = _SETTINGS,
        resolved: ResolvedQuery | None = None,
        earlier: Trajectory | None = None,
    ) -> None:
        self.earlier = earlier
        self.robot = robot = query.placed(prepared.robot)
        prepared = prepared.of(robot)
        self.resolved = resolved or ResolvedQuery(prepared.symbols, query)
        self.query = query = self.resolved.query
        self.prepared = prepared
        self.budget = budget
        self.settings = settings
        self.span = prepared.span
        self.levers = prepared.levers
        self.wraps = robot.wraps
        self._turns = 2 * np.pi * self.wraps
        self._squared_levers = self.levers**2
        self.start, self.limits = self.resolved.start, self.resolved.limits
        self.lower, self.upper = self.limits.lower, self.limits.upper
        links = {link for goal in (*query.via, query.goal) for link in goal.links} - {robot.tip_link}
        self.features = prepared.features(tuple(sorted(links)))
        self.solid = collision_robot(robot, query.scene)
        self._followed = min(
            query.max_duration, _FIRST_FOLLOWED if earlier is None else _FOLLOWED_AHEAD * earlier.duration
        )
        self.field = collision_world(query.scene, robot.orbit, self._followed)
        self.pad = settings.pad * self.span
        self.flies = robot.base is BaseMode.ACTUATED
        self.floats = robot.base is BaseMode.FREE_FLOATING

    @cached_property
    def inequalities(self) -> tuple[Inequalities, ...]:
        """The planned form of every constraint but the `drifts` and the position limits, `lower` and `upper`."""
        found = []
        for each in _planned(self.resolved.constraints):
            if isinstance(each.constraint, Limit):
                found.append(_of_a_limit(each))
            elif each not in self.drifts and not each.expression.is_constant:
                found.append(Inequalities(each, self.resolved.motions, probes=self._probes))
        return tuple(each for each in found if len(each))

    @cached_property
    def _probes(self) -> tuple[Array, Array]:
        lengths = self.robot.base_size // 2
        samples = self.prepared.samples.copy()
        samples[:, :lengths] = self.start[0, :lengths]
        return samples, np.where(np.arange(self.robot.size) < lengths, self.span, 1.0)

    @cached_property
    def drifts(self) -> tuple[ResolvedDrift, ...]:
        """The rules of passive safety."""
        return tuple(each for each in self.resolved.constraints if isinstance(each, ResolvedDrift))

    @cached_property
    def goal_inequalities(self) -> list[tuple[tuple[Inequalities, ...], tuple[Inequalities, ...]]]:
        """For each goal, the planned form of what holds throughout its hold, and of what holds at the end of that."""

        def planned(constraints: tuple[ResolvedConstraint, ...]) -> tuple[Inequalities, ...]:
            rules = (Inequalities(each, self.resolved.motions) for each in _planned(constraints))
            return tuple(rule for rule in rules if len(rule))

        return [(planned(goal.held), planned(goal.matched)) for goal in self.resolved.goals]

    @cached_property
    def descent_inequalities(self) -> tuple[Inequalities, ...]:
        """What holds while the tip is known to be on its way down the approach corridor."""
        rules = at_any_range(self.query.approach) if self.query.approach else ()
        return tuple(Inequalities(each.resolved(self.prepared.symbols), self.resolved.motions) for each in rules)

    @cached_property
    def configuration_inequalities(self) -> tuple[Inequalities, ...]:
        """Those that depend on the configuration and the time alone."""
        return tuple(each for each in self.inequalities if each.orders == 1)

    @cached_property
    def configuration_rules(self) -> ConfigurationRules:
        """The same, all as one."""
        return ConfigurationRules(self.configuration_inequalities) if self.configuration_inequalities else NO_RULES

    @cached_property
    def top_speed(self) -> float:
        """See `CollisionWorld.top_speed`."""
        return self.field.top_speed

    @cached_property
    def longest_plume(self) -> float:
        """In m, or 0."""
        return max((each.plume.length for each in self.robot.actuation.thrusters if each.plume), default=0.0)

    @property
    def plume_span(self) -> float:
        """What stands for the `span` where plumes are kept clear: a small robot's turn swings their ends far."""
        return max(self.span, self.settings.convex.plume_share * self.longest_plume)

    @cached_property
    def is_timed(self) -> bool:
        """Whether a configuration that is allowed at one time may not be at another."""
        return self.query.scene.moves or any(each.is_timed for each in self.configuration_inequalities)

    @cached_property
    def is_least_squares(self) -> bool:
        """Whether the program is a sum of squares on a motion that ends at rest, and then holds still."""
        query = self.query
        goal = query.goal
        has_appointment = any((query.via, not goal.ends_at_rest, query.drift, goal.drift, goal.windows, goal.sunlit))
        counts_fuel = self.robot.actuation.thrusters or query.objective.fuel
        return not (has_appointment or counts_fuel or (self.robot.orbit and self.robot.base_size))

    @property
    def moving_durations(self) -> tuple[float, float]:
        """The least and the greatest time (s) until the last goal's hold begins."""
        query = self.query
        longest = max(query.max_duration - query.goal.hold, _LEAST_MOVING_SHARE * query.max_duration)
        return max(query.min_duration - query.goal.hold, 0.0), longest

    @cached_property
    def long_flight(self) -> float:
        """The time (s) beyond which a guess is not stretched only because that is allowed, and would save a little.

        Work and memory grow with the turns of the orbit and of the bodies. A flight that needs longer still gets it.
        """
        turning = sum(math.hypot(*body.angular_velocity) for body in self.query.scene.bodies)
        return min(_MOST_ORBITS * self.robot.environment.period, _MOST_TURNING / turning if turning else math.inf)

    def field_at(self, times: Array) -> CollisionWorld:
        """`field`, with its bodies followed through `times`. That goes only as far as a flight has been tried."""
        return self.field_until(float(times.max(initial=0.0))) if self._may_follow_further else self.field

    def field_until(self, time: float) -> CollisionWorld:
        """The same, up to one time."""
        if time > self._followed and self._may_follow_further:
            self._followed = min(_FOLLOWED_AHEAD * time, self.query.max_duration)
            self.field = collision_world(self.query.scene, self.robot.orbit, self._followed)
        return self.field

    @property
    def horizon(self) -> float:
        """The time up to which `field` holds."""
        return self._followed if self._may_follow_further else math.inf

    @property
    def _may_follow_further(self) -> bool:
        return bool(self.query.scene.bodies) and self._followed < self.query.max_duration

    def contacts(self, q: Array, times: Array, reach: float = 0.0, self_reach: float = 0.0) -> Contacts:
        """The pairs that are within `reach` of the margin at configurations (m, n) and times (m,)."""
        q = np.ascontiguousarray(q)
        times = np.ascontiguousarray(times, float)
        return find_contacts(self.solid, self.field_at(times), q, times, float(reach), float(self_reach))

    def intrusion(self, q: Array, times: Array) -> Array:
        """How many metres (m,) each configuration reaches into a margin or, by the span, breaks a constraint."""
        depth = np.zeros(len(q))
        contacts = self.contacts(q, times)
        if len(contacts.excess):
            np.maximum.at(depth, contacts.configuration, -contacts.excess)
        for rule in self.configuration_inequalities:
            worst = self.span * rule.values(q[:, None], times).max(axis=1)
            depth = np.maximum(depth, worst * rule.holds_at(times) if rule.has_window else worst)
        return depth

    def worst_intrusion(self, q: Array, time: float) -> str:
        """The margin or the constraint that a configuration (n,) breaks most, as a clause."""
        times = np.array([time])
        found = []
        contacts = self.contacts(q[None], times)
        for pair, excess in zip(contacts.pair, contacts.excess, strict=True):
            found.append((-excess, f"{self.names(int(pair))} are {-excess:.3g} m too close"))
        for rule in self.configuration_inequalities:
            if rule.holds_at(times)[0]:
                found.append((self.span * rule.values(q[None, None], times).max(), rule.describe(q[None], time)))
        return max(found)[1]

    def names(self, pair: int) -> str:
        """The two things that a contact's `pair` stands for."""
        parts = self.robot.parts
        pairs = self.solid.pairs
        if pair < len(pairs):
            return " and ".join(repr(parts[part].link) for part in pairs[pair])
        piece, part = divmod(pair - len(pairs), len(parts))
        name = surroundings_of(self.query.scene).names[self.field.pieces.owner[piece]]
        return f"{parts[part].link!r} and {name!r}"

    def omega(self, q: Array) -> Array:
        """Ω (m, d) at configurations (m, n)."""
        return self.features.omega_at(q)

    def distance(self, step: Array) -> Array:
        """About how many metres (...) steps (..., n) move the robot."""
        distance: Array = np.sqrt((step * step) @ self._squared_levers)
        return distance

    def travelled(self, path: Array) -> Array:
        """The distance (m,) from the first of the configurations (m, n) to each, through those between."""
        return length_along(np.ascontiguousarray(path * self.levers))

    def turned_towards(self, q: Array, other: Array) -> Array:
        """The same configuration as `q`, with its unlimited angles within half a turn of `other`."""
        turned: Array = q + self._turns * np.rint((other - q) / (2 * np.pi))
        return turned


def _planned(constraints: tuple[ResolvedConstraint, ...]) -> list[ResolvedConstraint]:
    return [each for constraint in constraints for each in constraint.planned]


@lru_cache(maxsize=len(LIMITS))
def _of_a_limit(limit: ResolvedConstraint) -> Inequalities:
    """Most queries share their resolved limits. The efforts of a robot without mass are constant."""
    kept = np.full(limit.rows, not (isinstance(limit.constraint, PositionLimit) or limit.expression.is_constant))
    if isinstance(limit.constraint, EffortLimit | BaseForceLimit):
        kept[: limit.robot.actuation.passive] = False  # the base's efforts are zero once its momentum is kept
    return Inequalities(limit, {}, tuple(np.flatnonzero(kept).tolist()))
