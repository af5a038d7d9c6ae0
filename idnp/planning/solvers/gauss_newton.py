"""One descent of Levenberg-Marquardt, as one kernel: it linearises, solves, steps and judges, again and again."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.numerics.banded import BORDER
from idnp.numerics.callbacks import Callback
from idnp.numerics.jit import inner_kernel, kernel, variable
from idnp.numerics.least_squares import Residuals, empty_rows, first_rows, nearly_least_squares, residual_after
from idnp.numerics.references import by_reference
from idnp.numerics.spline import length_along
from idnp.planning.program.goal import bent_back
from idnp.planning.program.residuals import append_row, append_rows
from idnp.planning.settings import Descent, Marquardt
from idnp.planning.solvers.penalty import Model, Problem, model_at, step_limits, stepped, system_at


class Run(NamedTuple):
    """A `descent` with its `settings`. No step may go a `pad` (m) deeper into a margin.

    Bodies are followed far enough for a step from a spline that lasts up to the `horizon`.
    """

    descent: Descent
    settings: Marquardt
    pad: float
    horizon: float


by_reference(Run, Descent, Marquardt)


class _Visited(NamedTuple):
    """The `rows` of the margins that another spline broke, and that spline."""

    rows: Residuals
    controls: Array
    duration: float


@kernel
def descend(problem: Problem, rules: Callback, run: Run, model: Model, damping: float) -> tuple[Model, float, bool]:
    """The last model and damping, and whether it has ended. It has not if it has passed the horizon."""
    settings = run.settings
    gain = run.descent.gain
    none = earlier = later = _Visited(first_rows(model.clearance, variable(0)), model.controls, model.duration)
    has_stepped = False
    system = system_at(problem.costs, model.controls, model.duration, model.sums)
    is_stale = False
    for _ in range(run.descent.iterations):
        if model.duration > run.horizon * (1 + 1e-9):
            return model, damping, False
        if is_stale:
            system = system_at(problem.costs, model.controls, model.duration, model.sums)
            is_stale = False
        controls, duration, predicted = _step(problem, settings, model, system, damping, earlier, later)
        if -gain / 4 < predicted < gain:
            break
        if not predicted > 0:
            if has_stepped and model.penalty < gain:  # rows that are all but kept hem the step in
                break
            damping *= settings.after_none
            continue
        allowed = settings.off_course * predicted / (model.weights[1] * model.weights[1])
        controls = bent_back(problem.end, controls, model.controls[-1], model.others, model.ends[1], allowed)
        trial = model_at(problem, rules, controls, duration, model.length, True)
        deepest = model.depth + run.pad  # a step into a thin wall can look like a gain, as the depth there is small
        here = _Visited(model.clearance, model.controls, model.duration)
        if model.merit - trial.merit < settings.poor * predicted and not trial.depth > deepest and trial.whole:
            # Stiff rows are curved valleys. A straight step leaves them, and a second one finds them again.
            own = system_at(problem.costs, trial.controls, trial.duration, trial.sums)
            controls, duration, _ = _step(problem, settings, trial, own, damping, none, here)
            second = model_at(problem, rules, controls, duration, model.length, True)
            if second.merit < trial.merit or not second.whole:
                trial = second
        if not trial.whole:
            break
        ratio = -1.0 if trial.depth > deepest else (model.merit - trial.merit) / predicted
        has_stepped = True
        earlier = later
        later = here if ratio > 0 else _Visited(trial.clearance, trial.controls, trial.duration)
        if ratio > 0:
            model = trial
            is_stale = True
            length = way_length(model.controls, problem.end.levers, run.pad)
            if length < settings.rescale_below * model.length:
                model = model_at(problem, rules, model.controls, model.duration, length, False)
        damping *= settings.after_good if ratio > settings.good else 1.0 if ratio > 0 else settings.after_refused
        damping = max(damping, settings.least_damping)
        if not model.whole or (ratio > settings.good and predicted < settings.last_gain * gain and not model.depth):
            break
    return model, damping, True


@kernel
def way_length(controls: Array, levers: Array, pad: float) -> float:
    """The length (m) by which penalties are scaled. Unless they stiffen as it shrinks, it pays to miss the goal."""
    points = np.empty(controls.shape)
    for point in range(len(controls)):
        for k in range(len(levers)):
            points[point, k] = controls[point, k] * levers[k]
    return max(float(length_along(points)[-1]), 2 * pad)


@kernel
def _step(
    problem: Problem,
    settings: Marquardt,
    model: Model,
    system: Array,
    damping: float,
    earlier: _Visited,
    later: _Visited,
) -> tuple[Array, float, float]:
    """The spline after a damped Gauss-Newton step, and by how much that should lower the merit.

    A pair's distance has kinks, and far pairs have no rows. So a step is also told what two other splines ran into.
    """
    others = model.others
    most = len(model.clearance.value) + len(others.value) + len(earlier.rows.value) + len(later.rows.value)
    rows = empty_rows(most, others.slope.shape[1])
    count = append_rows(model.clearance, 1.0, rows, variable(0))
    by_curvature = model.weights[2] * math.sqrt(min(damping / settings.full_curvature, 1.0))
    for r in range(len(others.value)):
        kind = (r >= model.ends[0]) + (r >= model.ends[1]) + (r >= model.ends[2])
        append_row(others, r, (1.0, model.weights[0], model.weights[1], by_curvature)[kind], rows, count + r)
    count += len(others.value)
    way = np.empty(model.controls.size + 1)
    for other in (earlier, later):
        count = _carry(other, model.controls, model.duration, way, rows, count)
    bounds, metric = step_limits(problem.steps, model.controls, model.duration, model.length, damping)
    rows = first_rows(rows, count)
    step, remaining = nearly_least_squares(rows, system, metric, bounds[0], bounds[1], settings.inexact_step)
    controls, duration = stepped(problem.steps, model.controls, model.duration, step)
    return controls, duration, system[-1, BORDER] + model.penalty - remaining


@inner_kernel
def _carry(other: _Visited, controls: Array, duration: float, way: Array, rows: Residuals, count: int) -> int:
    """Append the active rows of another spline, as they are at this one but no more than just inactive."""
    size = controls.shape[1]
    for point in range(len(controls)):
        for k in range(size):
            way[point * size + k] = controls[point, k] - other.controls[point, k]
    way[-1] = math.log(duration / other.duration)
    for r in range(len(other.rows.value)):
        if other.rows.value[r] > 0:
            append_row(other.rows, r, 1.0, rows, count)
            rows.value[count] = min(residual_after(other.rows, r, way), 0.0)
            count += 1
    return count
