"""The convex step against Ipopt, on the same program with its own variables written out."""

import casadi as ca
import numpy as np
import pytest

from idnp.numerics.banded import blank_system
from idnp.numerics.convex.interior_point import Allocations, Term, minimise
from idnp.numerics.least_squares import Residuals, add_two_sided

SIZE, WIDTH = 13, 4


def random_rows(random, blocks, width):
    count, first = blocks * width, np.repeat(random.integers(0, SIZE - WIDTH, blocks), width)
    value, border = random.normal(size=(2, count))
    return Residuals(value, first, random.normal(size=(count, WIDTH)), 0.3 * border, np.zeros(count, bool))


def at(rows, x):
    return ca.vertcat(*(v + ca.dot(s, x[f : f + WIDTH]) + b * x[-1] for v, f, s, b in zip(*rows[:4], strict=True)))


@pytest.mark.parametrize("seed", range(4))
def test_the_step_is_the_least(seed):
    random = np.random.default_rng(seed)
    squares, hinges, balls, made = (random_rows(random, *shape) for shape in ((3, 1), (9, 1), (5, 3), (4, 2)))
    radii, damping = np.array([0, 0, 0.5, 1, 2]), np.full(SIZE, 0.05)
    matrix = np.array([[1, -1, 0, 0, 0.6], [0, 0, 1, -1, 0.8]])
    prices, most = random.uniform(0.2, 1, (4, 5)), np.tile([50, 50, 50, 50, 0.3], (4, 1))
    terms, allocations = [Term(balls, radii), Term(hinges)], Allocations(made, matrix, prices, most)
    system = blank_system(SIZE, WIDTH)
    add_two_sided(squares, system)
    found = minimise(system, terms, allocations, damping, np.arange(SIZE) > 0, 10.0, 1e-6)

    program = ca.Opti()
    x, t, excess, u = program.variable(SIZE), program.variable(9), program.variable(5), program.variable(5, 4)
    norms = ca.sqrt(ca.sum1(ca.reshape(at(balls, x), 3, 5) ** 2).T + 1e-10)
    program.subject_to([x[0] == 0, t >= 0, t >= at(hinges, x), excess >= 0, excess >= norms - radii])
    program.subject_to([ca.vec(matrix @ u) == at(made, x), ca.vec(u) >= 0, ca.vec(u - most.T) <= 0])
    total = ca.sumsqr(at(squares, x)) + ca.dot(damping, x**2) + ca.sum1(t) + ca.sum1(excess) + ca.dot(prices.T, u)
    program.minimize(total)
    program.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes"})
    least = program.solve()

    spent = sum(map(np.sum, found.values)) + np.sum(prices * found.amounts)
    assert found.squares + damping @ found.step**2 + spent == pytest.approx(least.value(total), abs=1e-4)
    assert found.step == pytest.approx(least.value(x), abs=5e-3)
