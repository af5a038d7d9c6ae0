"""What the lift gives to the optimiser."""

from __future__ import annotations

from dataclasses import dataclass

from idnp.arrays import Array


@dataclass(frozen=True, eq=False)
class LiftedPath:
    """`configurations` (k, n) from the start into the goal, and their `fractions` of the duration if timed.

    One that `is_clear` all the way is followed closely, and is not given up for a cheaper one that collides.
    """

    configurations: Array
    fractions: Array | None
    is_clear: bool = False
