"""The clock of the searches."""

from geoump.solve.effort import Effort


def test_a_search_that_starts_when_the_time_is_up_can_still_count_its_work():
    late = Effort(1e-9).another(0.5)
    late.spend(0.1)
    assert late.share_left < 0
    assert late.is_over
