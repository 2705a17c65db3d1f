import math

import pytest
from agreement import agree, markdown_table, take_recorded


@pytest.mark.parametrize("difference", [None, math.nan, math.inf, 0.2, -0.2])
def test_a_difference_that_is_unknown_or_too_large_fails(difference):
    with pytest.raises(AssertionError, match="e0"):
        agree("e0", difference, 0.1)
    assert take_recorded() == []


def test_the_table_shows_the_largest_difference_under_each_name():
    agree("qx", 0.002, 0.01)
    agree("e0", 0.05, 0.1)
    agree("qx", 0.001, 0.01)
    assert markdown_table(take_recorded()).splitlines()[2:] == ["| e0 | 0.05 | 0.1 |", "| qx | 0.002 | 0.01 |"]
