"""What changes hands and what may touch, to and from messages."""

from __future__ import annotations

from collections.abc import Iterable

from idnp import Attach, Seat
from idnp_ros import msg as messages
from idnp_ros.contents import Pairs, Stop
from idnp_ros.messages.conversions import given, nanoseconds, optional, to_stamp
from idnp_ros.messages.frames import Frame
from idnp_ros.messages.geometry import finite, to_vector


def attach_from_msg(msg: messages.Attachment) -> Attach:
    """An empty link is the tip."""
    inertia = finite(msg.inertia, f"payload {msg.obstacle!r}: inertia") or None
    return Attach(msg.obstacle, msg.mass, msg.link or None, inertia, msg.body or None)


def attach_to_msg(what: Attach) -> messages.Attachment:
    """What is to be attached, as a message."""
    inertia = list(map(float, what.inertia or ()))
    return messages.Attachment(
        obstacle=what.obstacle, link=what.link or "", mass=float(what.mass), inertia=inertia, body=what.body or ""
    )


def pairs_from_msg(msgs: Iterable[messages.Pair]) -> Pairs:
    """Pairs of names."""
    return tuple((each.first, each.second) for each in msgs)


def pairs_to_msg(pairs: Pairs) -> list[messages.Pair]:
    """Pairs of names as messages."""
    return [messages.Pair(first=first, second=second) for first, second in pairs]


def seat_from_msg(msg: messages.Seat, frame: Frame, what: str) -> Seat:
    """With its offsets along the world's axes."""
    retreat = given([frame.vector(each, f"{what}: retreat") for each in msg.retreat], None)
    return Seat(pairs_from_msg(msg.touching), frame.vector(msg.standoff, f"{what}: standoff"), retreat)


def seat_to_msg(seat: Seat) -> messages.Seat:
    """A seat as a message."""
    retreat = list(map(to_vector, optional(seat.retreat)))
    return messages.Seat(touching=pairs_to_msg(seat.touching), standoff=to_vector(seat.standoff), retreat=retreat)


def stop_from_msg(msg: messages.Stop) -> Stop:
    """A stop of a flight."""
    positions = finite(msg.positions, "a stop's positions")
    taken = tuple(map(attach_from_msg, msg.attach))
    return Stop(
        nanoseconds(msg.stamp),
        positions,
        tuple(msg.release),
        taken,
        pairs_from_msg(msg.touching),
        finite(msg.velocities, "a stop's velocities"),
    )


def stop_to_msg(stop: Stop) -> messages.Stop:
    """A stop as a message."""
    return messages.Stop(
        stamp=to_stamp(stop.stamp),
        positions=list(stop.positions),
        velocities=list(stop.velocities),
        release=list(stop.release),
        attach=list(map(attach_to_msg, stop.attach)),
        touching=pairs_to_msg(stop.touching),
    )
