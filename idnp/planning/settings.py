"""The optimiser's parameters. None has a unit of the robot's: lengths are in its span or its pad."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


class Weights(NamedTuple):
    """The weights of the penalties against the logarithm of the cost. docs/method.md gives the terms."""

    clearance: float
    constraints: float
    goal: float


class Descent(NamedTuple):
    """A run of Levenberg-Marquardt ends after `iterations`, or when a step promises less than `gain` of the cost."""

    iterations: int
    gain: float


class Marquardt(NamedTuple):
    """How a descent damps its steps, and judges them."""

    least_damping: float = 1e-4
    full_curvature: float = 0.016
    """Below this damping, steps have been good, and the estimate of the goal's curvature fades with it."""
    after_good: float = 0.18
    after_refused: float = 5.0
    after_none: float = 8.0
    """The damping's factors after a good step, after a step that is refused, and after one that promises nothing."""
    poor: float = 0.25
    good: float = 0.6
    """The shares of its promise below which a step is corrected by a second one, and above which it is good."""
    last_gain: float = 2.0
    """A good step that promised less than so many times a descent's `gain`, and is clear, is its last."""
    off_course: float = 0.3
    """The share of its promise that a step may lose to the bend of the goal's rows before that is corrected."""
    inexact_step: float = 0.2
    """The share of a step's gain by which its guess of the rows that press may still be wrong."""
    rescale_below: float = 0.75
    """The penalties are scaled anew when the way has shrunk to this share."""


@dataclass(frozen=True, eq=False, repr=False)
class Density:
    """Samples `spacing` spans apart, the least and most `pieces` of half a segment, and a segment's `groups`."""

    spacing: float
    pieces: tuple[int, int]
    groups: int


@dataclass(frozen=True, eq=False, repr=False)
class ConvexSettings:
    """Costs are shares of the objective. A unit of step turns a joint by a radian, or moves the base by its scale."""

    # What a plan keeps in hand.
    pad: float = 0.015
    """The clearance that is sought beyond the margin, as a share of the robot's span."""
    slack: float = 0.02
    """The share of a rule's scale that is left unused."""
    goal_share: float = 0.03
    goal_slack: float = 0.01
    """That share of a goal's tolerance and this much in its unit are left, so that the robot also arrives in flight."""
    most_goal_share: float = 0.7
    kept: float = 0.6
    """A rule that is broken by less than this share of its slack is kept."""
    relaxing_penalty: float = 8.0
    relaxing_worst: float = 10.0
    least_share: float = 1 / 32
    """The pad or the slack is halved, down to this share, while a step breaks a rule that has such a penalty, and no
    rule is broken by more than so many times its slack."""
    repair_slack: float = 1.5
    """By how much a fault of the verifier raises the slack."""
    repair_plume_pad: float = 2.5
    """Likewise the plumes' pad, which must cover how far the published flight strays from the spline."""

    # The rows.
    descending_density: Density = Density(0.1, (2, 6), 1)
    closing_density: Density = Density(0.05, (4, 16), 3)
    correction_density: Density = Density(0.05, (5, 5), 3)
    resampling: int = 4
    """The samples are chosen anew after so many steps."""
    activation_distances: tuple[float, float] = (0.25, 0.06)
    """Within so many spans, an obstacle and another link get rows."""
    plume_reach: float = 0.1
    """The same for a plume. A thruster whose plume is deeper than this in something is disarmed even if it fires."""
    plume_share: float = 0.75
    """For the plumes' pad and reach, the span is at least this share of their length."""
    activation_steps: float = 0.35
    """A rule that is more units of step from binding is left out of the subproblem."""
    closing_reach: float = 0.5
    correction_reach: float = 0.08
    """The shares of all those distances while the steps are short."""
    penalty: float = 2.0
    """The first cost of breaking a rule by what a unit of step would mend."""
    most_penalty: float = 200.0

    # The cost.
    smoothness: float = 0.01
    """The cost of the roughness of the spline that set the scales."""
    least_roughness: float = 4.0
    """Spans: what the root of that is at least."""
    burn_lever: float = 0.003
    """The share that the base's position has of its lever there, where fuel counts."""
    turning: float = 0.05
    """The cost of a joint's squared turn (rad) within one segment, where fuel counts."""
    strain: float = 0.2
    """The cost of mean squared accelerations as great as the efforts allow. It keeps an arm from flailing a payload."""
    between_knots: float = 2.0
    """The cost of the squared share of the impulse that lies between the knots."""
    most_between_knots: float = 0.12
    """Above this share, the spline gets more knots."""
    most_segments: int = 60
    """A floating base's spline with so many is refined only near a fault."""
    run_on: float = 8.0
    """Seconds for which the joints of a plan that ends in motion should be able to run on."""
    overrun: float = 0.5
    """The cost of each radian by which they would then pass their stops."""
    steepness: float = 3.0
    """The cost of each radian by which a base on thrusters, or one that floats, is pitched steeply on average."""
    least_fuel: float = 0.03
    """The least share of the objective that thrusters get, so that none fires against another."""
    least_impulse: float = 0.1
    """The least scale of the impulse: that which moves the robot by so many spans within the duration."""
    negligible_firing: float = 0.3
    """For a guess that was an optimum, that scale is also at least the strongest thruster's impulse in so many s."""
    sparsity: float = 0.5
    """How much more the smallest firings cost. That gathers them into burns."""
    small_firing: float = 0.005
    """The share of the impulse, about one knot, below which a thruster's is small."""
    idle: float = 2e-4
    """A thruster whose impulse about a knot is a lesser share of the whole counts as off there."""
    virtual_penalty: float = 10.0
    """The first cost of a virtual control, against a thrust."""
    most_virtual_penalty: float = 1e3
    most_virtual: float = 2e-3
    """The share of the impulse that may be left to virtual controls."""
    most_virtual_adrift: float = 1e-4
    """The same for a base that floats, whose error no later burn takes up."""
    adrift_steps: int = 6
    """The closing steps that seek that."""
    defect_factor: float = 10.0
    """So many times that share may be a defect of the linearised dynamics, which publishing takes up."""
    merit_range: tuple[float, float] = (0.75, 1.5)
    """Outside it, the cost is scaled anew."""

    # The trust region.
    joint_unit: float = 0.3
    """A unit of step of a short link's joint moves it by at least so many spans."""
    damping: float = 1.0
    """The first cost of a unit of mean square step."""
    clear_damping: float = 2.0
    """The same for a guess that is clear, and should not be left for one that is not."""
    near_damping: float = 0.25
    """The same for a guess that is near an optimum."""
    refined_damping: float = 5.0
    """The least on a spline that has just got more knots, and is near its optimum."""
    least_damping: float = 0.2
    most_damping: float = 20.0
    damping_factors: tuple[float, float, float] = (0.5, 2.0, 4.0)
    """After a step that lowers the merit, one that raises it, and one that is taken back."""
    refused_merit: float = 1.5
    """A step that raises the merit by this factor is taken back."""
    refused_worst: float = 50.0
    """So is a closing step that breaks a rule by so many times as much as before."""
    trusted_step: float = 0.25
    """The damping rises after a control point has moved further."""
    longest_step: float = 0.7
    """No control point moves further at once."""
    closing_factor: float = 3.0
    """By how much each closing step raises the damping."""

    # When to stop.
    steps: int = 16
    """The most that seek a lower cost."""
    gain: float = 0.015
    """A step that promises less ends that search."""
    near_gain: float = 0.04
    """The same from a guess that is near an optimum."""
    descending_gap: float = 0.005
    closing_gap: float = 1.25e-4
    """The duality gaps to which a subproblem is solved. The second tells a thruster that is off from one that fires."""
    stalled_merit: float = 0.9
    most_stalled: int = 5
    """After so many steps that break a rule and leave more than that share of the merit, the guess is given up."""
    gross_worst: float = 30.0
    better_worst: float = 0.7
    """So it is after as many that break a rule by more than so many slacks, and by this share of the best so far."""
    closing_steps: int = 14
    """The most that then seek only to keep every rule."""
    hopeless: float = 0.1
    """The cost of broken rules from which closing is given up."""
    correction_length: float = 0.1
    """The cost of the first step's length, up to which an earlier optimum needs only closing."""
    correction_damping: float = 40.0
    """That of this first step. With less, it also goes on to save fuel, which bends rules and takes further steps."""
    correction_kept: float = 0.95
    """As `kept`. An earlier optimum has been proven with its rules so nearly kept."""
    correction_defect: float = 0.3
    """The share of the impulse that a correction may leave to publishing, as a defect of the linearised dynamics."""


@dataclass(frozen=True, eq=False, repr=False)
class OptimiserSettings:
    """One value serves every robot and scene. All but `convex` are those of Levenberg-Marquardt, or of both solvers."""

    convex: ConvexSettings = ConvexSettings()

    # What a plan keeps in hand.
    pad: float = 0.03
    """The clearance sought beyond the margin, as a share of the span."""
    self_pad: float = 0.3
    """The share of the pad between two links: they are near by design, and tracking errors move them together."""
    least_pad: float = 0.02
    """The share of the pad that is kept even beside a goal that has less."""
    pad_ramp: float = 0.2
    """Metres of pad gained for each metre from a start or goal that has less."""
    slack: float = 0.006
    """The share of its scale that is left unused of a constraint on rates or efforts."""
    configuration_slack: float = 0.02
    """The same for a constraint on the configuration alone, as a share of its unit: see `Inequalities`."""

    # The rows.
    smoothness: float = 0.03
    """The weight of the logarithm of the roughness. Without it a satellite tumbles, as turning costs so little."""
    activation_distance: float = 2.5
    """Within so many pads, an obstacle gets rows."""
    near_bound: float = 0.4
    """A constraint further than this share of its unit from a bound gets no row, and no gradient is evaluated."""
    dormant_bound: float = 0.6
    """One on rates that is further than this is not evaluated until the samples or the duration change."""
    sample_spacing: float = 1.3
    """The distance between samples, as a share of the probe's inner radius, and at least two pads."""
    segments: tuple[int, int] = (11, 120)
    """The least and the greatest number of the spline's segments."""
    segment_length: float = 2.0
    """One more segment for so many spans of the way."""
    long_way: float = 60.0
    """From so many spans on, segments crowd at the tight places, and penalties weigh no less as the way grows."""
    crowded_length: float = 20.0
    """A control point of a long way is damped as on a way of so many times its distance from the next."""

    momentum_weight: float = 2e4
    """So stiff that a step keeps the momentum of a base without thrusters, to first order."""

    # The phases.
    rough: Weights = Weights(clearance=3.0, constraints=10.0, goal=20.0)
    fine: Weights = Weights(clearance=10.0, constraints=40.0, goal=45.0)
    rough_descent: Descent = Descent(30, 0.02)
    escape_descent: Descent = Descent(20, 0.012)
    """Follows a rough descent that ends more than half a pad inside a margin."""
    escape_factor: float = 20.0
    """By how much it raises the weight of clearance."""
    caution: float = 40.0
    """By how much that weight is raised from the outset for a first spline that is clear."""
    floating_descent: Descent = Descent(25, 0.002)
    """Without thrusters the last centimetres can cost more than all the rest, and projection cannot find them."""
    floating_goal: float = 10.0
    """The goal's first weight. A greater one would pull the arm there by a dear way."""
    floating_rounds: int = 4
    floating_factor: float = 3.0
    """By how much each of those rounds raises the weight of the goal."""
    floating_misses: tuple[float, float] = (0.05, 0.25)
    """The shares of the pad by which it may then miss the goal: in an early round, and in the last."""
    stalled_miss: float = 0.9
    """After a round that leaves more than this share of the miss, the tolerances are used."""
    tolerance_shares: tuple[float, float] = (0.8, 0.97)
    """What descent and projection use of the goal's tolerances, if a base without thrusters cannot reach its middle."""
    fine_descent: Descent = Descent(15, 0.006)
    fine_rounds: int = 6
    """Each after the first halves the pad, as a tight place has no space for all of it."""
    stalled_fault: float = 0.7
    """A round that leaves more than this share of its fault is the last."""
    stiffening: float = 4.0
    """By how much each of those raises the weight of clearance, and divides the slack of a configuration."""
    repair_factors: tuple[float, float] = (2.0, 2.5)
    """By how much a fault of the verifier raises the weight of clearance, or the slack."""

    # Levenberg-Marquardt.
    damping: tuple[float, float] = (1.0, 40.0)
    """The range in which each descent's damping begins."""
    marquardt: Marquardt = Marquardt()
    duration_damping: float = 0.3
    """The damping of the duration's logarithm, against that of the whole way."""
    duration_step: float = 0.5
    """The most by which a step changes that logarithm."""

    # The projection.
    projections: int = 8
    """The most steps onto the goal and the constraints."""
    projection_damping: float = 3.0
    goal_stiffness: float = 1e4
    """The weight of the goal in a step where no constraint is active."""
    projection_reach: tuple[float, float] = (0.05, 0.002)
    """A row further from its bound than the first is left out, and so is a position limit beyond the second."""
    drift_share: float = 0.05
    """The share of the tolerance by which the momentum residual may move the end."""
    drift_corrections: int = 6
    """How often the goal is shifted to make up for the residual that is left in a base without thrusters."""
