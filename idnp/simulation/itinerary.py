"""The goals of a flight in turn, and when that flight has ended. Needs no MuJoCo."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from idnp.arrays import Array
from idnp.errors import InputError
from idnp.geometry.scene import FreeBody
from idnp.model.robot import Robot
from idnp.problem.goal import Goal
from idnp.simulation.arrival import GoalWatch
from idnp.simulation.figures import Figures
from idnp.simulation.reference import Reference

SETTLING = 10.0  # s after the last point that the robot may take to come to rest
_ROUNDING = 1e-8  # s

StateAt = Callable[[float], tuple[tuple[Array, Array], Sequence[FreeBody]]]
"""The robot's positions and velocities, and the bodies, at a time that has just been flown."""


class Itinerary:
    """Raises `InputError` if the reference lacks the goals' times."""

    def __init__(self, reference: Reference, goal: Goal | None = None, via: Sequence[Goal] = ()) -> None:
        if any(each and each.is_stop for each in (*via, goal)):
            raise InputError("a goal that attaches, releases or has a seat is flown only by `idnp.simulate`")
        if via and len(via) != len(reference.arrivals):
            raise InputError(
                f"the query has {len(via)} goals on the way, and the plan {len(reference.arrivals)} arrivals"
            )
        begins = zip(via, reference.arrivals, strict=False)
        self._via = [GoalWatch(each, reference.start + begin, False) for each, begin in begins]
        self._last = None if goal is None else GoalWatch(goal, reference.end - goal.hold, True)
        self._watches = [*self._via, *filter(None, [self._last])]
        self._settles = not reference.ends_moving if goal is None else goal.ends_at_rest
        self._end = reference.end

    @property
    def next_due(self) -> float:
        """When a goal is judged next, or else the reference ends."""
        return min([self._end, *(watch.due[-1] for watch in self._watches if watch.due)])

    def judge(
        self, figures: Figures, robot: Robot, now: float, state_at: StateAt, rest: float, *, is_still: bool
    ) -> None:
        """Judge what has become due by `now`, and note in `figures` how the goals were met and whether it is over."""
        overtime = now - self._end + _ROUNDING
        has_ended = overtime >= 0 and (is_still or not self._settles or overtime >= SETTLING)
        if has_ended and self._last and self._settles:
            self._last.due.insert(0, now)
        for watch in self._watches:
            while watch.due and (watch.due[-1] <= now + _ROUNDING or has_ended):
                watch.judge(robot, *state_at(watch.due.pop()), rest)
        figures.via = tuple(watch.arrival for watch in self._via if watch.arrival)
        figures.arrival = self._last.arrival if self._last else None
        figures.ended = has_ended
