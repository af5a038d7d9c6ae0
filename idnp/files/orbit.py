"""The `orbit` of a problem file."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated

from pydantic import Field, model_validator

from idnp.declared import Name, Number
from idnp.errors import InputError
from idnp.files.orbit_sources import orbit_from_oem, orbit_from_tle
from idnp.files.paths import resolve
from idnp.files.schema_types import Section
from idnp.files.text import read_text
from idnp.model.capacity import MAGNITUDE
from idnp.model.orbit_checks import check_orbit
from idnp.model.orbits import AnyOrbit, Orbit, TrueOrbit

_Finite = Annotated[float, Field(allow_inf_nan=False)]
_LONGEST_TLE = 10_000_000  # bytes, so that a whole catalogue is told that it is one
_CIRCLE = {"inclination", "raan", "argument_of_latitude"}
_FORMS = {
    "mean_motion": _CIRCLE,
    "altitude": _CIRCLE,
    "semi_major_axis": {"eccentricity", "inclination", "raan", "argument_of_perigee", "true_anomaly", "j2"},
    "position": {"velocity", "j2"},
    "tle": {"j2"},
    "oem": {"j2"},
}
"""The keys that each choose a way to give an orbit, with the others that go with them. `epoch` goes with all."""


class OrbitSection(Section):
    """The orbit of the world's origin: linear by mean_motion or altitude, or true in any other form."""

    mean_motion: float | None = Field(None, ge=1e-12, le=1)
    """Of a circular orbit with linearised gravity, rad/s."""
    altitude: float | None = Field(None, gt=0, le=MAGNITUDE)
    """Of the same, above the Earth's equatorial radius, m."""
    semi_major_axis: _Finite | None = None
    """Of a true orbit, osculating at time 0, m."""
    eccentricity: Number = 0.0
    inclination: Number = 0.0
    """rad"""
    raan: Number = 0.0
    """The right ascension of the ascending node, rad."""
    argument_of_perigee: Number = 0.0
    """rad"""
    true_anomaly: Number = 0.0
    """At time 0, rad."""
    argument_of_latitude: Number = 0.0
    """Of a linear orbit: the angle from the ascending node to the world's origin at time 0, rad."""
    position: tuple[_Finite, _Finite, _Finite] | None = None
    """Of a true orbit's origin at time 0, in EME2000, m."""
    velocity: tuple[_Finite, _Finite, _Finite] | None = None
    """The same, m/s."""
    tle: Name | list[Name] | None = None
    """A two-line element set: its lines, or the file that holds them."""
    oem: Name | None = None
    """The file of a CCSDS orbit ephemeris message."""
    j2: bool = False
    """Whether a true orbit feels the Earth's oblateness. With tle or oem, the default is true."""
    epoch: Name | None = None
    """The date of time 0 in ISO 8601, by default in UTC."""

    @model_validator(mode="after")
    def _one_form(self) -> OrbitSection:
        forms = [key for key in _FORMS if key in self.model_fields_set]
        if len(forms) != 1:
            raise ValueError(f"needs exactly one of {', '.join(_FORMS)}")
        if strangers := sorted(self.model_fields_set - _FORMS[forms[0]] - {forms[0], "epoch"}):
            owner = next(form for form, keys in _FORMS.items() if strangers[0] in keys)
            raise ValueError(f"{strangers[0]} goes with {owner}, not with {forms[0]}")
        if self.position and not self.velocity:
            raise ValueError("a position needs a velocity")
        if not self.semi_major_axis and not 0 <= self.inclination <= math.pi:
            raise ValueError(f"inclination is {self.inclination:g}, and must be from 0 to π: give radians, not degrees")
        return self

    def value(self, folder: Path) -> AnyOrbit:
        """The orbit, whose files are named from `folder`. Raises `InputError`."""
        given = self.model_dump(exclude_unset=True)
        orbit: AnyOrbit
        if self.tle is not None:
            orbit = orbit_from_tle(_element_set(given.pop("tle"), folder), **given)
        elif self.oem is not None:
            orbit = orbit_from_oem(resolve(given.pop("oem"), folder), **given)
        elif self.position is not None:
            orbit = TrueOrbit.from_state(**given)
        elif self.semi_major_axis is not None:
            orbit = TrueOrbit(**given)
        else:
            orbit = Orbit(**given) if self.altitude is None else Orbit.at_altitude(**given)
        check_orbit(orbit)
        return orbit


def _element_set(given: str | list[str], folder: Path) -> str:
    if isinstance(given, list):
        return "\n".join(given)
    if "\n" in given.strip():
        return given
    if given.startswith("1 ") and " 2 " in given:
        raise InputError("the lines of the element set have run together: write `tle: |`, and each on its own line")
    return read_text(resolve(given, folder), _LONGEST_TLE)
