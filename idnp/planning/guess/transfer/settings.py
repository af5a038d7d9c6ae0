"""The numbers of the convex transfer."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """Turns are in rad of the orbit, and costs are shares of the transfer's."""

    knot_turn: float = 0.16
    """Between two knots while the burns are sought."""
    survey_turn: float = 0.4
    """Likewise while arrivals are compared."""
    coast_turn: float = 0.1
    """Between two knots of a coast, once the burns are known."""
    burn_turn: float = 0.04
    """Likewise within a burn."""
    point_turn: float = 0.08
    """Between two published points."""
    widest_turn: float = 0.5
    """Between two knots of a flight that would otherwise have more than `most_knots`."""
    fewest_knots: int = 24
    most_knots: int = 300
    grading: float = 2.5
    """The ratio of two neighbouring steps towards an end."""
    rough_step: float = 0.2
    """The longest step of the integrator while the burns are sought."""
    fine_step: float = 0.02
    """Likewise for the published flight."""
    shortest_burn: float = 2e-3
    """As a turn."""
    ramp: float = 0.1
    """The share of the shortest burn in which a thrust rises or falls."""
    burn_level: float = 0.9
    """The share of its limit that a burn's thrust is laid out for, so that it can still be adjusted."""
    headroom: float = 0.995
    """The share of a limit that is used."""
    least_burn: float = 1e-3
    """A knot that costs less starts no burn."""
    idle: float = 2e-5
    """A knot of a burn that costs less is switched off."""
    parallel: float = 0.97
    """The cosine above which two neighbouring knots push the same way."""
    neighbours: float = 1.6
    """The steps that the knots of one burn may span, beyond its own length."""
    sparsity: float = 0.02
    """How much dearer the smallest impulses are. Among equal optima, that picks one with few burns."""
    small_impulse: float = 0.03
    """The cost at which half of that applies."""
    tolerance_share: float = 0.7
    """What is used of a goal's tolerances."""
    margin: float = 0.004
    """The share of the passive distance that is kept in hand. Twice as much again under errors."""
    activation: float = 1.6
    """A coast gets a cut within this multiple of the passive distance."""
    knot_share: float = 0.06
    """What one step of a burn costs at most while the cuts are sought. Finer steps let a burn bend about the body."""
    damping: float = 0.02
    """The cost of a squared change of the knots' impulses. It keeps a burn at the knots that its cuts were made for."""
    penalty: float = 12.0
    """The cost of a metre's violation of a cut, over that of moving a coast by a metre."""
    steps: int = 14
    """The most cone programs on one side of the body."""
    trial_steps: int = 2
    """After so many, only the best sides go on."""
    gain: float = 2e-3
    """A step that gains less ends the search."""
    near_enough: float = 0.01
    """A safe transfer that costs no more than this over the unsafe one needs no rival."""
    worth_a_search: float = 0.03
    """Another arrival or attitude is searched if it may gain so much."""
    most_orbits: float = 16.0
    """The longest flight that is tried, unless the query asks for more."""
    open_orbits: float = 2.0
    """Likewise if the query has no longest duration."""


SETTINGS = Settings()
