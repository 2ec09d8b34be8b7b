from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from grbstation.downlinks.gvar.auxiliary.layout import layout
from grbstation.downlinks.gvar.blocks.kinds import KINDS, RECORDS, TEXTS
from grbstation.downlinks.gvar.simulate import Broadcast
from grbstation.downlinks.gvar.simulate.auxiliary import record_blocks, text_blocks
from grbstation.downlinks.gvar.simulate.blocks import Spacecraft, block_11, identified, to_records
from grbstation.downlinks.gvar.simulate.sounder import SounderFrame
from grbstation.product import Selection
from tests.downlinks.gvar.support import START, Station, decode, flip, payloads_of, records_of, with_bit_errors

CRAFT = Spacecraft()
SOUNDING = SounderFrame(CRAFT, START, scans=5, width=30)


def test_the_sounder_is_exact_calibrated_and_navigated(tmp_path):
    station = Station(tmp_path).feed(records_of(SOUNDING))
    image = station.read("SOUNDER-L1b")
    assert image["counts"].shape == (19, 20, 30) and np.array_equal(image["counts"], SOUNDING.counts)
    assert np.allclose(image["radiance"][7], (SOUNDING.counts[7] - 251.6826) / 314.6032, rtol=1e-5)
    assert image["brightness_temperature"][7].max() == pytest.approx(297, abs=1)
    assert np.allclose(image["visible_radiance"], 0.068 * (SOUNDING.counts[18] / 8 - 920), rtol=1e-5)
    assert (image["latitude"][0, 0], image["longitude"][0, 0]) == pytest.approx((-13.4, 55.9), abs=0.2)
    assert station.finish().read("SOUNDER-Documentation")["SNSLN"].tolist() == [937, 941, 945, 949, 953]


def test_damaged_sounder_blocks_keep_their_places(tmp_path):
    records = records_of(SOUNDING)
    for index, word in {0: 188, 1: 6016, 2: 6024, 3: 9, 5: 3, 6: 5}.items():
        records[index] = flip(records[index], word, 0x06)
    del records[12], records[10]
    image = decode(tmp_path, records).read("SOUNDER-L1b")
    assert np.count_nonzero(image["quality"] == 2) == 44
    assert np.array_equal(image["counts"].filled(), SOUNDING.counts * (image["quality"] < 2))


def test_a_sounder_frame_stands_when_every_crc_fails(tmp_path):
    image = decode(tmp_path, with_bit_errors(records_of(SOUNDING), 1e-3)).read("SOUNDER-L1b")
    assert (image["quality"] == 1).all() and np.mean(image["counts"] != SOUNDING.counts) < 0.02


def test_fields_are_read_from_the_words_that_the_format_gives(tmp_path):
    words = identified(CRAFT, KINDS[21], 1, True)
    words.put(31, bytes.fromhex("2026152075900500"))
    words.put(221, b"\xff")
    words.put(225, b"\x01\x02")
    words.put(2531, bytes.fromhex("42642a00"))
    file = decode(tmp_path, to_records([block_11(KINDS[21], words)], CRAFT, START)).read("ImagerTelemetry")
    assert (file["EIEIO"][0], file["TSSI"][0, 1], file["FMEEI"][0, 1]) == (255, 258, 100.1640625)
    assert file["TFTSSI"][0] == START.timestamp() - 59.5


@pytest.mark.parametrize("kind", RECORDS, ids=lambda kind: kind.name)
def test_no_two_fields_share_a_word(kind):
    places = np.concatenate([field.block * 10_000 + field.positions for field in layout(kind, 3)])
    assert len(set(places)) == len(places) and (places % 10_000).min() >= 24 and (places % 10_000).max() < 8040


def test_records_gather_by_time_show_lost_blocks_and_outlive_their_process(tmp_path):
    blocks = record_blocks(CRAFT, KINDS[22], START, 1)
    Station(tmp_path).feed(to_records(blocks + blocks[1:3] + blocks[4:], CRAFT, START))
    station = Station(tmp_path).feed(to_records(blocks, CRAFT, START + timedelta(minutes=10), 100))
    file = station.read("ImagerSpacelook")
    assert file["quality"].tolist() == [[0] * 7, [2, 0, 0, 2, 0, 0, 0]]
    assert file["IDPRM1"].mask.all(axis=1).tolist() == [False, True]
    assert len(station.wait(700).read_all("ImagerSpacelook")) == 2


def test_long_messages_are_joined_and_damaged_ones_marked(tmp_path):
    text = b"0123456789" * 1100
    records = list(to_records(text_blocks(CRAFT, TEXTS[0], text, START) * 2, CRAFT, START))
    records[3] = flip(records[3], 8000)
    files = sorted(decode(tmp_path, records).output.iterdir())
    assert [path.read_bytes() for path in files] == [text, text]
    assert [path.name.partition("_b")[2] for path in files] == ["00000.txt", "00002_damaged.txt"]


def test_selection(tmp_path):
    station = decode(tmp_path, Broadcast(1.6).records(), Selection(frozenset({"SOUNDER"})))
    assert {product.identity.product for product in station.products} == {"SOUNDER-L1b", "SOUNDER-Documentation"}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_nonsense_that_passes_its_crc_stops_nothing(tmp_path, seed):
    random, cycle = np.random.default_rng(seed), next(Broadcast(1.6, version=seed % 4).cycles())
    payloads = payloads_of(cycle.imager) + payloads_of(SOUNDING) + [p for ps in cycle.sequences.values() for p in ps]
    for index in random.choice(len(payloads), 40):
        data = np.frombuffer(payloads[index].data, np.uint8).copy()
        spots = random.integers(0, [20, 310, len(data)][index % 3], [3, 20, 2000][index % 3]) % len(data)
        data[spots] = random.integers(0, 256, len(spots))
        payloads[index] = replace(payloads[index], data=data.tobytes()[: 15 if index % 17 == 0 else None])
    station = decode(
        tmp_path, to_records(payloads, cycle.imager.craft, START), Selection(bands=frozenset({3})), class_layout=False
    )
    assert station.products and not list(station.spool.work.iterdir())
