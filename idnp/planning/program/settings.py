"""The numbers of the sequential convex optimiser."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """Costs are shares of the objective. A unit of step turns a joint by a radian, or moves the base by its scale."""

    damping: float = 0.3
    """The first cost of a unit of mean square step."""
    refined_damping: float = 5.0
    """The least on a spline that has just got more knots, and is near its optimum."""
    least_damping: float = 0.01
    most_damping: float = 20.0
    trusted_step: float = 0.25
    """The damping rises after a control point has moved further."""
    longest_step: float = 0.7
    """No control point moves further at once."""
    steps: int = 16
    """The most that seek a lower cost."""
    gain: float = 0.01
    """A step that promises less ends that search."""
    closing_steps: int = 14
    """The most that then seek only to keep every rule."""
    penalty: float = 2.0
    """The first cost of breaking a rule by what a unit of step would mend."""
    most_penalty: float = 200.0
    sight: float = 0.35
    """A rule that is more units of step from binding is left out."""
    slack: float = 0.02
    """The share of a rule's scale that is kept in hand."""
    goal_slack: float = 0.01
    """What is kept in hand of a goal's tolerance, in its unit, so that the robot also arrives in flight."""
    smoothness: float = 0.01
    """The cost of the first guess's squared accelerations. Without it, what uses no fuel would wander."""
    turning: float = 0.05
    """The cost of a joint's squared turn (rad) within one segment, where fuel counts."""
    strain: float = 0.2
    """The cost of mean squared accelerations as great as the efforts allow. It keeps an arm from flailing a payload."""
    unseen: float = 2.0
    """The cost of the squared share of the impulse that lies between the knots."""
    most_unseen: float = 0.12
    """Above this share, the spline gets more knots."""
    most_segments: int = 60
    """A floating base's spline with so many is refined only near a fault."""
    run_on: float = 8.0
    """Seconds for which the joints of a plan that ends in motion should be able to run on."""
    overrun: float = 0.5
    """The cost of each radian by which they would then pass their stops."""
    pad: float = 0.015
    """The clearance that is sought beyond the margin, as a share of the robot's span."""
    whiff: float = 0.5
    """How much dearer the faintest thrusts are. That gathers them into burns."""
    faint: float = 0.005
    """The share of the impulse, about one knot, below which a thruster's is faint."""
    idle: float = 2e-4
    """A thruster whose impulse about a knot is a lesser share of the whole counts as off there."""


SETTINGS = Settings()
