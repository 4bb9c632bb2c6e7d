"""A few of the schedules that ``make campaign`` runs by the thousand."""

import pytest

from tools import schedules


@pytest.mark.parametrize("seed", range(6))
def test_no_contact_and_no_runaway(seed):
    result = schedules.run(seed)
    assert result["contacts"] == [] and not result["runaway"] and result["driven_s"] > 0
