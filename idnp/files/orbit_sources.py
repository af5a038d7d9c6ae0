"""True orbits from what operators hand out: a two-line element set, or a CCSDS orbit ephemeris message."""

from __future__ import annotations

import re
import tempfile
import warnings
from bisect import bisect_left
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError
from idnp.files.text import blaming, read_text
from idnp.model.epochs import DAY, Epoch, dates, seconds_between, shifted, terrestrial_time
from idnp.model.orbits import TrueOrbit

_KILOMETRE = 1000.0
_LINE = 69  # characters of an element set's line, of which the last is the checksum
_OLDEST = 30 * DAY  # between an element set's epoch and the plan's. By then a low orbit is hundreds of km off
_LONGEST_OEM = 100_000_000  # bytes
_TICK = 1e-6  # s, to which an ephemeris gives its dates
_READ = {
    "CENTER_NAME": ("EARTH",),
    "TIME_SYSTEM": ("UTC", "TAI", "TT", "TDB"),
    "REF_FRAME": ("EME2000", "J2000", "GCRF", "ICRF", "TEME"),  # GCRF and ICRF are 0.02 arcseconds from EME2000
}


def orbit_from_tle(text: str, epoch: Epoch | None = None, *, j2: bool = True) -> TrueOrbit:
    """The orbit through the state that SGP4 gives at `epoch`, by default the elements' own. Raises `InputError`.

    `text` holds the two lines, after a line with the name if there is one.
    """
    from sgp4.api import SGP4_ERRORS, Satrec
    from sgp4.conveniences import sat_epoch_datetime

    satellite = Satrec.twoline2rv(*_element_lines(text))
    own = dates(sat_epoch_datetime(satellite), [0.0])[0]
    epoch = own if epoch is None else epoch
    age = seconds_between(own, epoch)
    if abs(age) > _OLDEST:
        raise InputError(
            f"the epoch is {abs(age) / DAY:.0f} days from that of the element set, {own[:19]}, and may be "
            f"{_OLDEST / DAY:.0f}: use a set from nearer the flight, or leave the epoch out"
        )
    error, position, velocity = satellite.sgp4_tsince(age / 60)
    if error:
        raise InputError(f"the element set gives no state at that epoch: {SGP4_ERRORS[error]}")
    turn = _from_teme(epoch)
    return TrueOrbit.from_state(_KILOMETRE * turn @ position, _KILOMETRE * turn @ velocity, j2=j2, epoch=epoch)


def orbit_from_oem(path: Path | str, epoch: Epoch | None = None, *, j2: bool = True) -> TrueOrbit:
    """The orbit through an ephemeris's state nearest to `epoch`, by default its first. Raises `InputError`."""
    if find_spec("oem") is None:
        raise InputError("reading an .oem file needs the library oem: install it with `pip install 'idnp[export]'`")
    from astropy.utils import iers

    text = read_text(Path(path), _LONGEST_OEM)
    # The library's times come from Astropy, which would fetch leap seconds, and doubts those of years to come.
    with blaming(path), iers.conf.set_temp("auto_download", False), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        segments = [_Segment(each) for each in _parsed(text)]
        epoch = segments[0].epochs[0] if epoch is None else epoch
        for segment in reversed(segments):  # where two meet, a manoeuvre is behind in the later
            if segment.holds(epoch):
                return segment.orbit(epoch, j2)
        span = f"{segments[0].epochs[0]} to {segments[-1].epochs[-1]} UTC"
        raise InputError(f"it has no state at the epoch {epoch}: its states are from {span}")


def _element_lines(text: str) -> tuple[str, str]:
    from sgp4.earth_gravity import wgs72
    from sgp4.io import compute_checksum, twoline2rv

    lines = [line.strip() for line in str(text).replace("\ufeff", "").replace("\xa0", " ").splitlines() if line.strip()]
    if len(lines) not in (2, 3):
        raise InputError(f"an element set is two lines, after its name if it has one, and this has {len(lines)}")
    for number, line in enumerate(lines[-2:], 1):
        if len(line) != _LINE or not line.startswith(f"{number} ") or not line.isascii():
            raise InputError(
                f"line {number} of an element set begins with '{number} ' and has {_LINE} characters, and this has "
                f"{len(line)}: copy it with every space"
            )
        if line[-1] != str(checksum := compute_checksum(line)):
            raise InputError(
                f"line {number} of the element set ends in the checksum {line[-1]!r}, and its digits give {checksum}: "
                "it was changed or damaged, so copy it again"
            )
    if lines[-2][2:7] != lines[-1][2:7]:
        raise InputError("the two lines of the element set are of different satellites")
    try:
        twoline2rv(lines[-2], lines[-1], wgs72)  # the compiled reader takes anything for a number
    except (ValueError, ArithmeticError, TypeError):
        raise InputError("the element set has a field that is no number or is out of its columns") from None
    return lines[-2], lines[-1]


def _from_teme(epoch: Epoch) -> Array:
    """The rotation (3, 3) to EME2000 from SGP4's frame, which has the true equator and the mean equinox of the date."""
    import erfa

    date = terrestrial_time(epoch)
    turn: Array = erfa.pnm80(*date).T @ erfa.rz(-erfa.eqeq94(*date), np.eye(3))
    return turn


def _parsed(text: str) -> list[Any]:
    """The segments of an ephemeris. The library reads only files, and only clean ones."""
    from oem import OrbitEphemerisMessage

    with tempfile.TemporaryDirectory() as folder:
        clean = Path(folder) / "orbit.oem"
        clean.write_text(re.sub(r"\r\n?", "\n", text).strip() + "\n", encoding="utf-8")
        try:
            return list(OrbitEphemerisMessage.open(clean))
        except Exception as error:  # it raises whatever its parsers do
            raise InputError(f"this is no orbit ephemeris message that can be read: {str(error)[:200]}") from None


class _Segment:
    """One segment of an ephemeris. `epochs` are its first and last date in UTC."""

    def __init__(self, segment: Any) -> None:
        self._segment = segment
        for key, known in _READ.items():
            if (given := segment.metadata[key].upper()) not in known:
                raise InputError(f"its {key} is {given[:40]}, and must be {' or '.join(known)}")
        self.epochs = segment.useable_start_time.utc.isot, segment.useable_stop_time.utc.isot

    def holds(self, epoch: Epoch) -> bool:
        """Whether the epoch is in its span."""
        return min(seconds_between(self.epochs[0], epoch), seconds_between(epoch, self.epochs[1])) > -_TICK

    def orbit(self, epoch: Epoch, j2: bool) -> TrueOrbit:
        """The nearest state, carried to the epoch by the orbit's own gravity."""
        states = list(self._segment)

        def lead(state: Any) -> float:
            return seconds_between(epoch, state.epoch.utc.isot)

        later = bisect_left(states, 0.0, key=lead)
        nearest = min(states[max(later - 1, 0) : later + 1], key=lambda state: abs(lead(state)))
        gap = -lead(nearest)
        turn = _from_teme(epoch) if self._segment.metadata["REF_FRAME"].upper() == "TEME" else np.eye(3)
        position = _KILOMETRE * turn @ nearest.position
        velocity = _KILOMETRE * turn @ nearest.velocity
        return TrueOrbit.from_state(position, velocity, j2=j2, epoch=shifted(epoch, -gap)).after(gap)
