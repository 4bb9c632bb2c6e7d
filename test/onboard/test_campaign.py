"""A taste of the two long checks that run outside CI: the campaign, and the mutations."""

import pytest

from tools import mutations, schedules


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.thinned(2)
def test_no_contact_and_no_runaway(seed):
    result = schedules.run(seed)
    assert result["contacts"] == [] and not result["runaway"] and result["driven_s"] > 0


def test_every_mutation_still_finds_its_check():
    for each in mutations.MUTATIONS:
        assert mutations.source_of(each).read_text().count(each.old) == 1, each
