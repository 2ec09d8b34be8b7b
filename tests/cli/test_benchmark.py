import json

import pytest

from grbstation.station.capacity import Capacity
from tests.support import grbstation


def test_the_verdicts_follow_from_the_figures():
    """How fast this computer is, is not tested."""
    found = json.loads(grbstation("benchmark", "--json", "--sample-rate", "10 MS/s").stdout)
    capacity = Capacity(found["demodulating"], found["decoding"], found["cores"])
    assert found["sample_rate_hz"] == 10e6
    assert min(capacity.demodulating, capacity.decoding) > 0
    one, both = found["verdicts"]
    assert one["spare_share"] >= both["spare_share"] == pytest.approx(capacity.spare_share(2))


def test_one_core_may_do_for_one_polarization_and_not_for_two():
    capacity = Capacity(0.3, 0.3, 1)
    assert capacity.spare_share(1) > 0 > capacity.spare_share(2)


def test_a_rate_that_cannot_hold_the_signal_is_refused():
    assert "MS/s" in grbstation("benchmark", "--sample-rate", "2e6", check=False).stderr
