import pytest

from idnp import Planner
from idnp.verification.verifier import Verifier


@pytest.fixture(scope="session")
def planner(satellite):
    return Planner(satellite)


@pytest.fixture(scope="session")
def example(paper_problem):
    return paper_problem.queries[0]


@pytest.fixture(scope="session")
def solve(planner):
    """`solve(query)` is a plan that must be solved. Its timeout is far off, so that a busy machine changes nothing."""

    def solved(query, using=planner):
        plan = using.plan(query, timeout=120)
        assert plan.solved, plan.message
        return plan

    return solved


@pytest.fixture(scope="session")
def faults(satellite):
    """`faults(query, plan)` is the kinds of fault that a plan has as an answer to another query."""
    verifier = Verifier(satellite)
    return lambda query, plan: {fault.kind for fault in verifier.check(query, plan.trajectory).faults}
