"""A result whose answer is lost on the way is asked for again."""

from concurrent.futures import Future

import pytest
from action_msgs.msg import GoalStatus

from idnp_ros.client.result import PendingResult


class UnansweredGoal:
    def __init__(self, status):
        self.status = status
        self.requests = []

    def get_result_async(self):
        self.requests.append(Future())
        return self.requests[-1]


@pytest.mark.parametrize("status", [GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_ABORTED, GoalStatus.STATUS_UNKNOWN])
def test_a_lost_answer_is_asked_for_again(status):
    goal = UnansweredGoal(status)
    pending = PendingResult(goal, interval=0.0)
    assert not pending.done()
    goal.requests[1].set_result("the plan")
    assert pending.done()
    assert pending.result() == "the plan"
    assert len(goal.requests) == 2


def test_a_goal_under_way_is_asked_for_once():
    goal = UnansweredGoal(GoalStatus.STATUS_EXECUTING)
    pending = PendingResult(goal, interval=0.0)
    assert not pending.done()
    assert len(goal.requests) == 1
