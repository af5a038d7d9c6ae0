"""What a scene holds, on a node's clock. A stamp is a whole number of nanoseconds on that clock."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from idnp import Attach, FreeBody, InputError, Obstacle, Payload, Robot, Scene, TrueOrbit, Zone, attach, release
from idnp.toolkit import AnyOrbit, capacity

Moving = TypeVar("Moving", Obstacle, FreeBody)
Pairs = tuple[tuple[str, str], ...]


def later(stamp: int, seconds: float) -> int:
    """The stamp that many seconds on."""
    return stamp + round(seconds * 1e9)


def between(earlier: int, stamp: int) -> float:
    """The seconds from one stamp to another."""
    return (stamp - earlier) / 1e9


@dataclass(frozen=True)
class Stamped(Generic[Moving]):
    """An obstacle or a body whose time 0 is `stamp`; with none, the start of the next motion."""

    value: Moving
    stamp: int | None = None

    @property
    def moves(self) -> bool:
        """In orbit, even a body that starts at rest drifts."""
        return isinstance(self.value, FreeBody) or self.value.moves

    def age(self, stamp: int) -> float:
        """Its own time, for a motion that starts at `stamp`."""
        return 0.0 if self.stamp is None else between(self.stamp, stamp)


@dataclass(frozen=True)
class StampedOrbit:
    """An orbit whose time 0 is `stamp`; with none, the start of the next motion."""

    value: AnyOrbit
    stamp: int | None = None

    @property
    def moves(self) -> bool:
        """Whether time makes a difference. In a circular orbit, only the sky shows it."""
        return isinstance(self.value, TrueOrbit) or self.value.epoch is not None

    def at(self, stamp: int) -> AnyOrbit:
        """For a motion that starts at `stamp`."""
        return self.value if self.stamp is None else self.value.after(between(self.stamp, stamp))


@dataclass(frozen=True)
class Stop:
    """At `stamp`, with the robot at `positions`, payloads change hands. Then the pairs of `touching` may touch."""

    stamp: int
    positions: tuple[float, ...]
    release: tuple[str, ...] = ()
    attach: tuple[Attach, ...] = ()
    touching: Pairs = ()
    velocities: tuple[float, ...] = ()  # none at rest

    @property
    def hands_over(self) -> bool:
        """Whether it changes more than what may touch."""
        return bool(self.release or self.attach)


@dataclass(frozen=True)
class Contents:
    """What a scene holds, or what one goal adds to it. No zones and None mean "as it was"."""

    obstacles: Mapping[str, Stamped[Obstacle]] = field(default_factory=dict)
    bodies: Mapping[str, Stamped[FreeBody]] = field(default_factory=dict)
    payloads: Mapping[str, Payload] = field(default_factory=dict)
    keep_in: tuple[Zone, ...] = ()
    margin: float | None = None
    self_margin: float | None = None
    thrusters_off: bool | None = None
    touching: Pairs = ()
    orbit: StampedOrbit | None = None

    def __post_init__(self) -> None:
        if len(self.obstacles) > capacity.OBSTACLES:
            raise InputError(f"a scene may hold {capacity.OBSTACLES:,} obstacles, not {len(self.obstacles):,}")
        if len(self.keep_in) > capacity.KEEP_IN_ZONES:
            raise InputError(f"a scene may hold {capacity.KEEP_IN_ZONES:,} keep-in zones, not {len(self.keep_in):,}")

    @staticmethod
    def of(scene: Scene, robot: Robot) -> Contents:
        """Those of a problem file, where all that moves sets off with the next motion."""
        return Contents(
            {each.name: Stamped(each) for each in scene.obstacles},
            {each.name: Stamped(each) for each in scene.bodies},
            {each.name: each for each in robot.config.payloads},
            scene.keep_in,
            scene.margin,
            scene.self_margin,
            orbit=StampedOrbit(robot.orbit) if robot.orbit else None,
        )

    @property
    def on_the_clock(self) -> bool:
        """Whether the scene depends on when a motion starts."""
        stamped: list[Any] = [*self.obstacles.values(), *self.bodies.values(), self.orbit]
        return any(each and each.stamp is not None and each.moves for each in stamped)

    def as_stamped(self) -> Scene:
        """With each obstacle and body at its own time 0."""
        obstacles = tuple(each.value for each in self.obstacles.values())
        bodies = tuple(each.value for each in self.bodies.values())
        return Scene(obstacles, self.keep_in, self.margin or 0.0, self.self_margin, bodies)

    def orbit_at(self, stamp: int) -> AnyOrbit | None:
        """For a motion that starts at `stamp`."""
        return self.orbit.at(stamp) if self.orbit else None

    def scene_at(self, stamp: int) -> Scene:
        """For a motion that starts at `stamp`."""
        obstacles = tuple(each.value.after(each.age(stamp)) for each in self.obstacles.values())
        bodies = tuple(
            each.value.after(each.age(stamp), self.orbit_at(each.stamp or stamp)) for each in self.bodies.values()
        )
        return replace(self.as_stamped(), obstacles=obstacles, bodies=bodies)

    def started_at(self, stamp: int) -> Contents:
        """With all that waited for the next motion set going at `stamp`."""
        orbit = self.orbit
        if orbit and orbit.stamp is None and orbit.moves:
            orbit = replace(orbit, stamp=stamp)
        return replace(
            self, obstacles=_started(self.obstacles, stamp), bodies=_started(self.bodies, stamp), orbit=orbit
        )

    def handed_over(self, robot: Robot, stop: Stop) -> Contents:
        """After a stop of the robot that holds these payloads. Raises `InputError` for what cannot change hands."""
        scene = self.scene_at(stop.stamp)
        velocities = robot.named(stop.velocities) if stop.velocities else None
        for name in stop.release:
            robot, scene = release(robot, scene, stop.positions, name, velocities)
        for what in stop.attach:
            robot, scene = attach(robot, scene, stop.positions, what)
        return replace(
            self,
            obstacles={each.name: self.obstacles.get(each.name, Stamped(each, stop.stamp)) for each in scene.obstacles},
            bodies={each.name: self.bodies.get(each.name, Stamped(each, stop.stamp)) for each in scene.bodies},
            payloads={each.name: each for each in robot.payloads},
        )

    def changing_hands(self, stops: Iterable[Stop]) -> Contents:
        """Just the obstacles, bodies and payloads that these stops name."""
        names = {name for stop in stops for name in (*stop.release, *(each.name for each in stop.attach))}
        return Contents(
            {name: each for name, each in self.obstacles.items() if name in names},
            {name: each for name, each in self.bodies.items() if name in names},
            {name: each for name, each in self.payloads.items() if name in names or each.body in names},
        )

    def without(self, other: Contents) -> Contents:
        """Less the obstacles, bodies and payloads that `other` names."""
        return replace(
            self,
            obstacles={name: each for name, each in self.obstacles.items() if name not in other.obstacles},
            bodies={name: each for name, each in self.bodies.items() if name not in other.bodies},
            payloads={name: each for name, each in self.payloads.items() if name not in other.payloads},
        )

    def plus(self, extras: Contents) -> Contents:
        """With what a goal adds. Raises `InputError` for a name that is taken, so that a goal can hide nothing."""
        for kind, own, added in (
            ("obstacle", self.obstacles, extras.obstacles),
            ("body", self.bodies, extras.bodies),
            ("payload", self.payloads, extras.payloads),
        ):
            if taken := [name for name in added if name in own]:
                raise InputError(f"both the scene and the goal name the {kind} {taken[0]!r}")
        return Contents(
            {**self.obstacles, **extras.obstacles},
            {**self.bodies, **extras.bodies},
            {**self.payloads, **extras.payloads},
            extras.keep_in or self.keep_in,
            self.margin if extras.margin is None else extras.margin,
            self.self_margin if extras.self_margin is None else extras.self_margin,
            extras.thrusters_off,
            extras.touching,
            extras.orbit or self.orbit,
        )

    def during(self, extras: Contents) -> Contents:
        """With what a flight's goal added, less what the scene has since taken over."""
        return self.plus(extras.without(self))


def _started(items: Mapping[str, Stamped[Moving]], stamp: int) -> dict[str, Stamped[Moving]]:
    return {
        name: replace(each, stamp=stamp) if each.stamp is None and each.moves else each for name, each in items.items()
    }
