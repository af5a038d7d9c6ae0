"""Orbits, and the burns of a plan, to and from messages."""

from __future__ import annotations

from datetime import datetime

from geometry_msgs.msg import Quaternion

from idnp import Burn, InputError, Orbit, TrueOrbit
from idnp_ros import msg as messages
from idnp_ros.contents import StampedOrbit
from idnp_ros.messages.conversions import nanoseconds, optional_float, seconds, to_duration, to_stamp
from idnp_ros.messages.geometry import to_vector, xyz_from_msg


def orbit_from_msg(msg: messages.Orbit) -> StampedOrbit:
    """Placing a robot in it checks its values."""
    if len(msg.semi_major_axis) + len(msg.mean_motion) != 1:
        raise InputError("the orbit needs exactly one of semi_major_axis and mean_motion")
    stamp = nanoseconds(msg.stamp) or None
    epoch = msg.epoch or None
    if msg.semi_major_axis:
        angles = msg.inclination, msg.raan, msg.argument_of_perigee, msg.true_anomaly
        return StampedOrbit(TrueOrbit(msg.semi_major_axis[0], msg.eccentricity, *angles, msg.j2, epoch), stamp)
    if msg.eccentricity or msg.j2:
        raise InputError("an orbit with an eccentricity or j2 needs a semi_major_axis, in place of its mean_motion")
    argument_of_latitude = msg.argument_of_perigee + msg.true_anomaly
    return StampedOrbit(Orbit(msg.mean_motion[0], msg.inclination, msg.raan, argument_of_latitude, epoch), stamp)


def orbit_to_msg(stamped: StampedOrbit) -> messages.Orbit:
    """An orbit as a message."""
    orbit = stamped.value
    epoch = orbit.epoch.isoformat() if isinstance(orbit.epoch, datetime) else orbit.epoch or ""
    msg = messages.Orbit(
        stamp=to_stamp(stamped.stamp or 0), inclination=float(orbit.inclination), raan=float(orbit.raan), epoch=epoch
    )
    if isinstance(orbit, Orbit):
        msg.mean_motion = [float(orbit.mean_motion)]
        msg.true_anomaly = float(orbit.argument_of_latitude)
        return msg
    msg.semi_major_axis = [float(orbit.semi_major_axis)]
    msg.eccentricity = float(orbit.eccentricity)
    msg.argument_of_perigee = float(orbit.argument_of_perigee)
    msg.true_anomaly = float(orbit.true_anomaly)
    msg.j2 = bool(orbit.j2)
    return msg


def burn_to_msg(burn: Burn, later_by: float) -> messages.Burn:
    """On a clock that starts `later_by` seconds before the burn's own."""
    x, y, z, w = map(float, burn.attitude)
    return messages.Burn(
        begin=to_duration(burn.begin + later_by),
        end=to_duration(burn.end + later_by),
        centroid=to_duration(burn.centroid + later_by),
        epoch=burn.epoch or "",
        delta_v=to_vector(burn.delta_v),
        impulse=float(burn.impulse),
        attitude=Quaternion(x=x, y=y, z=z, w=w),
        thrusters=list(burn.thrusters),
        propellant=optional_float(burn.propellant),
    )


def burn_from_msg(msg: messages.Burn) -> Burn:
    """A burn, as the library would have given it."""
    return Burn(
        seconds(msg.begin),
        seconds(msg.end),
        seconds(msg.centroid),
        xyz_from_msg(msg.delta_v, "delta_v"),
        msg.impulse,
        (msg.attitude.x, msg.attitude.y, msg.attitude.z, msg.attitude.w),
        tuple(msg.thrusters),
        next(iter(msg.propellant), None),
        msg.epoch or None,
    )
