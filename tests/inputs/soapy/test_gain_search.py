import math
import random
import re

import numpy as np
import pytest

from grbstation.inputs.live import Reading
from grbstation.inputs.soapy.gain_search import GainSearch
from tests.inputs.soapy.test_station import radio
from tests.station.running import running
from tests.support import wait_for

LADDER = list(range(0, 61, 3))


def radio_model(gain_db, full_at_db, has_signal=True, noise_dbfs=-40, compresses_dbfs=0):
    """Gaussian input into a converter with its own noise. In gross overload its output falls, as an Airspy's does."""
    level = gain_db - full_at_db
    if level > 15:
        return Reading(None, 0, -30)
    spoil = 10 ** ((noise_dbfs - level) / 10) + 10 ** ((level - compresses_dbfs) / 5)
    esn0_db = -10 * math.log10(10**-0.9 + spoil)
    return Reading(esn0_db if has_signal and esn0_db > 0 else None, math.erfc(10 ** (-level / 20)), level)


def run(search, readings=200, **model):
    jitter, gains = random.Random(1), []
    for _ in range(readings):
        gains.append(search.gain)
        seen = radio_model(search.gain, **model)
        search.take(Reading(seen.esn0_db and seen.esn0_db + jitter.gauss(0, 0.03), seen.clipped_ratio, seen.level_dbfs))
    return gains


@pytest.mark.parametrize("full_at_db", [12, 30, 50, 70, 85])
@pytest.mark.parametrize("front_end", [{}, {"noise_dbfs": -22}, {"noise_dbfs": -60, "compresses_dbfs": -18}])
def test_it_finds_the_best_short_of_clipping_and_stays(full_at_db, front_end):
    gains = run(GainSearch(LADDER), full_at_db=full_at_db, **front_end)
    readings = [radio_model(gain, full_at_db, **front_end) for gain in LADDER]
    best_db = max(each.esn0_db or 0 for each in readings if each.clipped_ratio <= 0.001)
    chosen = readings[LADDER.index(gains[-1])]
    assert len(set(gains[50:])) == 1 and chosen.clipped_ratio <= 0.001 and (chosen.esn0_db or 0) > best_db - 0.2


def test_only_clipping_starving_or_a_first_signal_starts_it_again():
    search = GainSearch(LADDER)
    assert run(search, full_at_db=40, has_signal=False)[-1] == 24
    first = run(search, full_at_db=40)[-1]
    for model in ({"full_at_db": 40, "has_signal": False}, {"full_at_db": 46}, {"full_at_db": 36}):  # fades, drift
        assert set(run(search, **model)) == {first}
    run(search, 2, full_at_db=20)  # a passing burst
    assert set(run(search, full_at_db=40)) == {first} and search.searches == 2
    assert run(search, full_at_db=22)[-1] <= 12 and run(search, full_at_db=60)[-1] >= 36 and search.searches == 4


def test_the_station_finds_it_on_the_air_and_logs_what_to_paste(tmp_path, plugins, shared):
    idle = np.fromfile(shared / "reference/streams/qpsk.sigmf-data", np.int8)
    source = radio(tmp_path / "radio", idle, analog="24") | {"gain": "best"}
    (tmp_path / "radio/play").touch()
    with running(tmp_path, {"sources": [source]}, {"SOAPY_SDR_PLUGIN_PATH": str(plugins)}) as station:
        esn0_db, gain = wait_for(
            lambda: re.search(r"gives Es/N0 (\S+) dB .* set gain: (\d+)$", station.log, re.M), 400
        ).groups()
        assert float(esn0_db) > 8.1 and gain in ("21", "24", "27")
        wait_for(lambda: re.findall(r"gain 0 (\d+)", (tmp_path / "radio/calls").read_text())[-1] == gain)
