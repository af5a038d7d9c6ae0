"""Banded least squares against SciPy's dense solver."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from idnp.numerics.banded import blank_system
from idnp.numerics.least_squares import Residuals, add_two_sided, least_squares, nearly_least_squares


@pytest.mark.parametrize("seed", range(8))
def test_the_step_is_that_of_a_dense_solver(seed):
    random, size, width, count = np.random.default_rng(seed), 13, 4, 40
    rows = Residuals(
        value=random.normal(size=count),
        first=random.integers(size - width, size=count),
        slope=random.normal(size=(count, width)),
        border=random.normal(size=count),
        one_sided=random.random(count) < 0.4,
    )
    damping, lower, upper = random.uniform(0.1, 1, size), -random.random(size) / 2, random.random(size) / 2
    step, squares = least_squares(rows, damping, lower, upper)

    matrix = np.zeros((count, size))
    np.put_along_axis(matrix, rows.first[:, None] + np.arange(width), rows.slope, axis=1)
    matrix[:, -1] = rows.border
    # A one-sided row gets a positive variable of its own, which cancels it while it is negative.
    slack = np.eye(count)[:, rows.one_sided]
    extra = slack.shape[1]
    dense = lsq_linear(
        np.block([[matrix, slack], [np.diag(np.sqrt(damping)), np.zeros((size, extra))]]),
        np.append(-rows.value, np.zeros(size)),
        (np.append(lower, np.zeros(extra)), np.append(upper, np.full(extra, np.inf))),
        method="bvls",
    )
    assert step == pytest.approx(dense.x[:size], abs=1e-6)
    assert squares == pytest.approx(np.sum(dense.fun[:count] ** 2), rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_rows_may_be_given_as_normal_equations_and_the_first_variables_may_be_fixed(seed):
    random, size, width, count = np.random.default_rng(seed), 23, 6, 60
    slope = random.normal(size=(count, width)) * (np.arange(width) < random.integers(1, width + 1))
    first, sides = random.integers(size - width, size=count), np.arange(count) >= 40
    rows = Residuals(random.normal(size=count), first, slope, random.normal(size=count), sides)
    damping, reach = random.uniform(0.1, 1, size), np.where(np.arange(size) < seed, 0.0, 9.0)
    given = blank_system(size, width)
    add_two_sided(rows, given)
    step, squares = least_squares(Residuals._make(each[sides] for each in rows), damping, -reach, reach, given)
    wanted, its_squares = least_squares(rows, damping, -reach - 1e-12, reach + 1e-12)
    assert step == pytest.approx(wanted, abs=1e-6) and squares == pytest.approx(its_squares, rel=1e-6)


def test_an_inexact_step_still_frees_stiffly_joined_variables_from_their_bounds():
    """Each alone gains next to nothing by leaving its bound, so they would stay there and end a descent early."""
    size = 6
    slope = np.array([[1e3, -1e3]] * (size - 1) + [[1.0, 0.0]] * size + [[1.0, 0.0]])
    first = np.array([*range(size - 1), *range(size), size])
    value = np.append(np.zeros(size - 1), -np.ones(size + 1))
    rows = Residuals(value, first, slope, np.zeros(len(value)), np.zeros(len(value), bool))
    lower, upper = np.append(np.zeros(size), np.full(3, -9.0)), np.full(size + 3, 9.0)
    step = nearly_least_squares(rows, blank_system(size + 3, 2), np.full(size + 3, 1e-6), lower, upper, 0.2)[0]
    assert step[: size + 1] == pytest.approx(np.ones(size + 1), abs=1e-3)
