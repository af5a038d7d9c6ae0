"""A kernel that calls Python."""

import sys

import numpy as np
import pytest

from idnp.numerics.callbacks import Callback, answer
from idnp.numerics.jit import kernel


@kernel
def sum_of_answers(callback, otherwise, times):
    total = 0.0
    for count in range(times):
        has_answered, values = answer(callback, otherwise)
        total += values[0]
        if not has_answered:
            return total, count
    return total, times


def test_each_answer_reaches_the_kernel_and_is_let_go_of():
    answers = [np.array([1.0]), np.array([20.0]), np.array([300.0])]
    references = list(map(sys.getrefcount, answers))
    with Callback(iter(answers).__next__) as callback:
        assert sum_of_answers(callback, np.zeros(1), 3) == (321.0, 3)
    assert list(map(sys.getrefcount, answers)) == references


@pytest.mark.parametrize("error", [ValueError("a user's constraint is wrong"), KeyboardInterrupt()])
def test_an_exception_lets_the_kernel_end_and_is_raised_after_it(error):
    answers = [np.array([1.0])]
    otherwise = np.array([0.5])
    references = sys.getrefcount(otherwise)

    def once():
        if not answers:
            raise error
        return answers.pop()

    with pytest.raises(type(error)) as raised, Callback(once) as callback:
        result = sum_of_answers(callback, otherwise, 3)
    assert raised.value is error
    assert result == (1.5, 1)
    assert sys.getrefcount(otherwise) == references
