"""Which contacts the optimiser gets rows for."""

import numpy as np
import pytest

from idnp.geometry.contacts import Contacts
from idnp.planning.program.samples import nearest_of_each


@pytest.mark.parametrize("count", [0, 1, 7, 600])
def test_each_pair_keeps_its_nearest_contact_in_each_group(count):
    random = np.random.default_rng(count)
    groups = np.arange(30) // 4
    samples = np.sort(random.integers(len(groups), size=count))
    pairs = 1024 * random.integers(12, size=count)
    found = Contacts(samples, pairs, random.normal(size=count), random.normal(size=count), random.random((count, 3)))
    nearest = {}
    for row in sorted(zip(*(column.tolist() for column in found), strict=True), key=lambda row: row[2]):
        nearest.setdefault((groups[row[0]], row[1]), row)
    kept = nearest_of_each(found, groups)
    assert sorted(zip(*(column.tolist() for column in kept), strict=True)) == sorted(nearest.values())
