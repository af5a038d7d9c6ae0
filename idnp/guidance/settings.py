"""The numbers of guidance."""

from __future__ import annotations

from dataclasses import dataclass, fields

from idnp import checks


@dataclass(frozen=True)
class GuidanceSettings:
    """What depends on the computer, the sensor and the controller. A lead is the time from an answer to its plan."""

    lead: float = 1.0
    """The lead (s) of a plan that takes no optimiser: the next stretch, a small correction, an escape."""
    replanning_lead: float = 6.0
    """The lead (s) of a plan that the optimiser makes from the last one, if there is no time for the next lead."""
    planning_lead: float = 20.0
    """The lead (s) of a plan that begins with a search."""
    reaction_time: float = 12.0
    """How long (s) a kick may go unnoticed and uncorrected. The clearance holds what it does in that time."""
    watch_sigma: float = 0.1
    """The standard deviation (rad) of the attitude at the latest arrival, below which the approach begins."""
    longest_watch: float = 0.2
    """The share of the duration after which it begins anyway."""
    time_reserve: float = 0.15
    """The share of the duration that the first plan leaves for corrections and a second try."""
    retry_time: float = 240.0
    """After a kick the robot backs off if so much time (s) is left for another try. Else it follows the new tumble."""
    tracking_limit: float = 0.2
    """How far (m) the measured robot may be from its plan before guidance plans from where it is."""

    def __post_init__(self) -> None:
        for field in fields(self):
            checks.positive(field.name, getattr(self, field.name))
        for name in ("longest_watch", "time_reserve"):
            if getattr(self, name) >= 1:
                checks.refuse(name, "a share below 1", getattr(self, name))
