import numpy as np
import pytest

from cofield import CofieldError, Interval
from cofield.checks import whole_number


@pytest.mark.parametrize("value", [2.5, True, "20", None, np.nan, np.inf, 0, 10**400])
def test_what_is_no_whole_number_in_range_is_named(value):
    with pytest.raises(CofieldError, match="sites must be a whole number from 1 to 1,000, not"):
        whole_number("sites", value, 1, 1000)


@pytest.mark.parametrize("nodes", [1e3, np.int32(1000), np.float32(1000)])
def test_a_whole_number_may_be_of_any_type(nodes):
    assert Interval(0, 1).mesh(nodes).key == Interval(0, 1).mesh(1000).key
