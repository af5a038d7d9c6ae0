"""Where things may touch: at a goal or a start, and on the straight way to and from it."""

from __future__ import annotations

from dataclasses import dataclass

from idnp.declared import Declared, Direction, NamePair


@dataclass(frozen=True)
class Seat(Declared):
    """The pairs of `touching` name links, payloads or obstacles that may touch here, and need no margin nearby.

    The robot rests at `standoff` (m, in the world's axes) from the goal's targets, and moves straight in without
    turning. It leaves in the same way, and rests at `retreat` from them, which by default is `standoff`. Only on
    those two moves are the pairs not checked.
    """

    touching: tuple[NamePair, ...]
    """Pairs of links, payloads and obstacles."""
    standoff: Direction
    """From the goal's targets to where the straight move in begins, in the world's axes, m."""
    retreat: Direction | None = None
    """Likewise to where the straight move out ends. The default is the standoff."""
