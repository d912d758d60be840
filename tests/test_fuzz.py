import pytest

from benchmarks.fuzz import TARGETS, fuzz


@pytest.mark.parametrize("target", TARGETS)
def test_a_mutated_input_is_read_or_plainly_refused(target):
    counts, crashes = fuzz(target, range(300))
    assert crashes == {}
    assert min(counts["read"], counts["refused"]) > 10
