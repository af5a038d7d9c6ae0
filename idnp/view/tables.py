"""The tables of a review: the phases and the burns, each with its fuel and its margins, and the assumptions."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from idnp.model.orbits import EARTH_RADIUS, Orbit, TrueOrbit
from idnp.model.robot import Robot
from idnp.problem.burn import Burn
from idnp.problem.constraints.approach import Approach
from idnp.problem.constraints.constraint import Constraint
from idnp.problem.constraints.drift import Drift
from idnp.problem.constraints.pointing import Pointing
from idnp.problem.query import Query
from idnp.problem.trajectory import PhaseSpan
from idnp.view.charts import brief, least_in, worst_in
from idnp.view.clearance import ITSELF, OBSTACLES, PLUMES, NearestPairs
from idnp.view.samples import Record, Samples, Span
from idnp.view.traces import IMPULSE, Trace

_PAIR_NAMES = {OBSTACLES: "clearance", ITSELF: "from itself", PLUMES: "plume"}
_KILO = 1000


class Tables:
    """Rows over spans of the sampled times."""

    def __init__(self, samples: Samples, traces: Sequence[Trace], pairs: Sequence[NearestPairs]) -> None:
        self._samples = samples
        self._traces = traces
        self._pairs = pairs

    def phases(self, spans: Sequence[PhaseSpan]) -> Iterator[Record]:
        """Each with what is held and what may touch. Its delta-v is its impulse over the mass that is moved."""
        samples = self._samples
        phases = [(phase, leg) for leg, _ in samples.legs for phase in leg.phases]
        for span, (phase, leg) in zip(spans, phases, strict=False):
            name = span.name.removeprefix("the ")
            name = re.sub(r"via\[(\d+)\]", lambda found: f"via {int(found[1]) + 1}", name)  # as the picture counts them
            held = [each.name for each in leg.robot.payloads if each.body in (None, each.name)]
            notes = [f"holds {', '.join(held)}"] * bool(held)
            notes += [f"{first} may touch {second}" for first, second in phase.touching]
            fuel = ""
            for used in (trace.values[samples.rows(span[1:])] for trace in self._traces if trace.title == IMPULSE):
                impulse = float(np.ptp(used)) if len(used) else 0.0
                fuel = f"Δv {brief(impulse / leg.robot.mass, 'm/s')} · {brief(impulse, 'N s')}"
            yield self._row(name, span[1:], fuel, notes)

    def burns(self, burns: Sequence[Burn]) -> Iterator[Record]:
        """Each with its net delta-v, and its share of the fuel."""
        total = sum(burn.impulse for burn in burns) or 1.0
        axes = ("radial", "along-track", "cross-track") if self._samples.robot.orbit else "xyz"
        for number, burn in enumerate(burns, 1):
            size = math.hypot(*burn.delta_v)
            fuel = f"Δv {brief(size, 'm/s')} · {brief(burn.impulse, 'N s')} · {100 * burn.impulse / total:.0f} %"
            parts = ", ".join(f"{axis} {brief(part)}" for axis, part in zip(axes, burn.delta_v, strict=True))
            notes = [f"{parts} m/s", *[burn.epoch or ""] * bool(burn.epoch)]
            yield self._row(f"burn {number}", (burn.begin, burn.end), fuel, notes) | {"share": burn.impulse / total}

    def _row(self, name: str, span: Span, fuel: str, notes: Sequence[str]) -> Record:
        times = self._samples.times
        rows = self._samples.rows(span)
        inside = slice(rows.start + 1, rows.stop - 1)  # what has a value only at an end belongs to a neighbour
        pairs = [each for each in self._pairs if np.isfinite(each.distances[inside]).any()]
        rules = [each for each in self._traces if each.is_rule and np.isfinite(each.values[inside]).any()]
        found = [(_PAIR_NAMES.get(each.name, each.name), least_in(times, each, rows)) for each in pairs]
        found += [(trace.name, worst_in(times, trace, rows)) for trace in rules]
        margins = [margin | {"name": label} for label, margin in found if margin]
        return {"name": name, "span": span, "fuel": fuel, "notes": " · ".join(notes), "margins": margins}


def assumptions_of(robot: Robot, query: Query, samples: Samples) -> Iterator[tuple[str, str]]:
    """What the plan, and its proof, take as given."""
    scene = query.scene
    yield (
        "Robot",
        f"{robot.name}, {brief(robot.mass, 'kg')}, rigid, with a base that is {robot.base.value.replace('_', '-')}",
    )
    yield "Forces", _forces(robot)
    if robot.thrusters:
        yield "Thrusters", "; ".join(_thrusters(robot, query))
    if query.reserve:
        yield "Reserve", f"{100 * query.reserve:g} % of every thrust and effort is left for feedback"
    own = scene.margin if scene.self_margin is None else scene.self_margin
    yield "Margins", f"{scene.margin:g} m from obstacles and bodies, and {own:g} m within the robot"
    for body in scene.bodies:
        mass = "" if body.mass is None else f" of {body.mass:g} kg"
        bounds = body.uncertainty and [
            f"{key.replace('_', ' ')} {value:g}" for key, value in vars(body.uncertainty).items() if value
        ]
        known = f"known to within, in SI units: {', '.join(bounds)}" if bounds else "known exactly"
        rate = brief(math.degrees(math.hypot(*body.angular_velocity)))
        yield body.name, f"a free rigid body{mass} that turns at {rate} °/s; its motion is {known}"
    for rule, (first, last) in samples.rules(query):
        title, text = _rule(robot, rule)
        is_whole = first == 0 and last >= samples.times[-1]
        yield title, text + ("" if is_whole else f", from {first:.1f} to {last:.1f} s")
    yield "Tracking", "the robot follows its plan exactly; errors of navigation and control must fit in the margins"


def _forces(robot: Robot) -> str:
    orbit = robot.orbit
    dated = "" if orbit is None or orbit.epoch is None else f", from {orbit.epoch}"
    if isinstance(orbit, TrueOrbit):
        size = f"semi-major axis {orbit.semi_major_axis / _KILO:.1f} km, eccentricity {orbit.eccentricity:.4g}"
        gravity = "with J2" if orbit.j2 else "without J2"
        return f"a true orbit {gravity}: {size}, inclination {math.degrees(orbit.inclination):.1f}°{dated}; no drag"
    if isinstance(orbit, Orbit):
        altitude = (orbit.radius - EARTH_RADIUS) / _KILO
        return f"a circular orbit at {altitude:.0f} km{dated}, linearised (Clohessy-Wiltshire); no J2 and no drag"
    return f"uniform gravity of {brief(math.hypot(*robot.gravity), 'm/s²')}" if any(robot.gravity) else "none"


def _thrusters(robot: Robot, query: Query) -> Iterator[str]:
    def spread(values: Sequence[float]) -> str:
        return " to ".join(dict.fromkeys(f"{pick(values):g}" for pick in (min, max)))

    thrusters = robot.thrusters
    yield f"{len(thrusters)} of {spread([each.max_thrust for each in thrusters])} N"
    pulses = [each.min_on_time for each in thrusters]
    yield (
        f"no firing is under a pulse of {spread(pulses)} s" if any(pulses) else "each can give any share of its thrust"
    )
    if plumes := [each.plume for each in thrusters if each.plume]:
        shape = f"{spread([each.angle for each in plumes])} rad and {spread([each.length for each in plumes])} m"
        yield f"{len(plumes)} have a plume, a cone of {shape}, which must touch nothing while it fires"
    else:
        yield "no plume is stated, so none is checked"
    if query.failed_thrusters:
        yield f"failed: {', '.join(query.failed_thrusters)}"


def _rule(robot: Robot, rule: Constraint) -> tuple[str, str]:
    if isinstance(rule, Drift):
        errors = zip(
            (rule.position_error, rule.velocity_error, rule.acceleration_error), ("m", "m/s", "m/s²"), strict=True
        )
        allowed = ", ".join(f"{value:g} {unit}" for value, unit in errors if value)
        text = f"if all thrust stops, the robot stays {rule.distance:g} m from {rule.body} for {rule.horizon:g} s"
        return "Passive safety", f"{text}, with {f'errors of {allowed}' if allowed else 'no errors'}"
    if isinstance(rule, Approach):
        speed = f", at up to {rule.speed:g} m/s" if math.isfinite(rule.speed) else ""
        shape = f"{rule.angle:g} rad" + (f" or {rule.radius:g} m" if rule.radius else "")
        return "Corridor", f"within {rule.range:g} m of its apex, the tip stays within {shape} of its axis{speed}"
    if isinstance(rule, Pointing):
        return (
            "Cone",
            f"an axis of {rule.link} stays {'beyond' if rule.avoid else 'within'} {rule.angle:g} rad of {rule.aim}",
        )
    return "Rule", rule.label(robot, 0)
