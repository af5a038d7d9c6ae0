"""What counts against a deadline."""

import time

import pytest

from idnp.budget import Budget, off_the_clock
from idnp.errors import Interrupted


def test_a_late_import_does_not_use_up_the_timeout(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    budget = Budget(1.0)
    with off_the_clock():
        now[0] += 5.0
    now[0] += 0.9
    budget.check()
    now[0] += 0.2
    with pytest.raises(Interrupted):
        budget.check()


def test_loading_within_loading_is_taken_off_once(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    budget = Budget()
    now[0] += 0.5
    with off_the_clock(), off_the_clock():
        now[0] += 5.0
    assert budget.elapsed == pytest.approx(0.5)
