from functools import reduce
from operator import xor

import pytest

from grbstation.downlinks.gvar.blocks.kinds import KINDS
from grbstation.downlinks.gvar.blocks.records import describe, duration_s
from grbstation.downlinks.gvar.simulate import BIT_RATE, Broadcast
from tests.downlinks.gvar.support import decode, flip
from tests.support import grbstation


def test_twenty_seconds_hold_every_kind_of_block():
    records = list(Broadcast(20).records())
    expected = {f"Imager Block {k}" for k in range(11)} | {f"Block 11 {kind.label}" for kind in KINDS.values()}
    assert set(map(describe, records)) == expected
    assert sum(map(duration_s, records)) == pytest.approx(19.98, abs=0.02)
    block_0 = next(record for record in records if describe(record) == "Imager Block 0")
    assert reduce(xor, block_0[98 : 98 + 278]) == 0xFF and block_0[32:36] == bytes(4)


def test_symbols_last_exactly_as_long_as_asked():
    assert sum(map(len, Broadcast(0.5).symbols())) == BIT_RATE // 2


def test_the_check_finds_a_wrong_count(tmp_path):
    broadcast = Broadcast(0.6)
    records = list(broadcast.records())
    index = [describe(record) for record in records].index("Imager Block 3")
    records[index] = flip(records[index], 30, 1)
    verdict = broadcast.check(decode(tmp_path, records, class_layout=False).output)
    assert verdict.problems == ["Imager channel 1 of cycle 1 differs in 1 of 22400 counts"]


def test_samples_to_files_through_the_commands(tmp_path):
    recording, start = tmp_path / "x.cu8", "2026-06-01T08:00:00Z"
    radio = "--downlink", "gvar", "--sample-rate", "2400000"
    grbstation("simulate", *radio, "--seconds", 3, "--seed", 1, "--start", start, "--esn0", 17, "--output", recording)
    grbstation("replay", recording, *radio, "--output", tmp_path / "from_samples")
    verdict = Broadcast(3).check(tmp_path / "from_samples")
    assert verdict.problems == [] and verdict.matched > 12
    assert len(list((tmp_path / "from_samples").glob("*.png"))) == 6
    grbstation("demod", recording, *radio, "--output", tmp_path / "x.gvar")
    assert (tmp_path / "x.gvar").read_bytes() == b"".join(Broadcast(3).records())
