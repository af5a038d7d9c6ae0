"""Every check of a query before planning. Nothing here needs compilation."""

from __future__ import annotations

from idnp import checks
from idnp.model.evaluation import symbols_of
from idnp.model.robot import Robot
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.admission.goal import check_goals
from idnp.problem.admission.start import check_start
from idnp.problem.admission.values import check_values
from idnp.problem.query import Query
from idnp.problem.resolved_query import ResolvedQuery


def admit(robot: Robot, query: Query) -> None:
    """Raise `InputError`, with the status that names the cause, for a query that makes no sense or has no plan.

    A goal is refused only with a proof, so a query that passes may still have no plan.
    """
    checks.instance("the robot", robot, Robot)
    if isinstance(query, Query) and query.has_phases:
        from idnp.problem.admission.by_phases import admit_phases

        admit_phases(robot, query)
    else:
        admitted(symbols_of(robot), query)


def admitted(symbols: SymbolicRobot, query: Query) -> ResolvedQuery:
    """Like `admit`, for a query without stops, and gives the query as it was resolved for the checks."""
    check_values(symbols.robot, query)
    resolved = ResolvedQuery(symbols, query)
    check_start(resolved)
    check_goals(resolved)
    return resolved
