"""The `orbit` of a problem file."""

from __future__ import annotations

import math
from typing import Annotated

from pydantic import Field, model_validator

from idnp.declared import Name, Number
from idnp.errors import InputError
from idnp.files.schema_types import Section
from idnp.model.capacity import MAGNITUDE
from idnp.model.orbit_checks import check_orbit
from idnp.model.orbits import AnyOrbit, Orbit, TrueOrbit

_Finite = Annotated[float, Field(allow_inf_nan=False)]
_CIRCLE = {"inclination", "raan", "argument_of_latitude"}
_FORMS = {
    "mean_motion": _CIRCLE,
    "altitude": _CIRCLE,
    "semi_major_axis": {"eccentricity", "inclination", "raan", "argument_of_perigee", "true_anomaly", "j2"},
    "position": {"velocity", "j2"},
}
"""The keys that each choose a way to give an orbit, with the others that go with them. `epoch` goes with all."""


class OrbitSection(Section):
    """The orbit of the world's origin: linear by mean_motion or altitude, or true by elements or a state vector."""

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
    j2: bool = False
    """Whether a true orbit feels the Earth's oblateness."""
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
        try:
            check_orbit(self.value())
        except InputError as error:
            raise ValueError(str(error).removeprefix("orbit.")) from None
        return self

    def value(self) -> AnyOrbit:
        given = self.model_dump(exclude_unset=True)
        if self.position is not None:
            return TrueOrbit.from_state(**given)
        if self.semi_major_axis is not None:
            return TrueOrbit(**given)
        return Orbit(**given) if self.altitude is None else Orbit.at_altitude(**given)
