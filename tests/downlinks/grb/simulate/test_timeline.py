import itertools
from collections import Counter

import pytest

from grbstation.ccsds.packets import PacketExtractor, apid
from grbstation.downlinks.grb.simulate.broadcast import Broadcast
from grbstation.downlinks.grb.simulate.instruments import DEFAULT_START, Instruments
from grbstation.downlinks.grb.simulate.link import Link
from grbstation.downlinks.grb.simulate.load import Load
from grbstation.downlinks.grb.simulate.payloads import Payload, Variant
from grbstation.downlinks.grb.simulate.sending import Step, Transmission
from grbstation.downlinks.grb.simulate.timeline import Timeline
from grbstation.downlinks.grb.simulate.verify import differences
from tests.readers.station import receive


class Names(Instruments):
    def steps(self, identity, fineness=None):
        return identity


def products_in(seconds, polarization, mode):
    starting = itertools.takewhile(lambda each: each.start_s < seconds, Timeline(Names(), polarization, mode).endless())
    return [each.steps for each in starting]


@pytest.mark.parametrize(
    ("mode", "seconds", "sectors"),
    [
        (6, 600, {"F": 1, "C": 2, "M1": 10, "M2": 10}),
        (3, 900, {"F": 1, "C": 3, "M1": 15, "M2": 15}),
        (4, 300, {"F": 1}),
    ],
)
def test_each_mode_scans_its_sectors(mode, seconds, sectors):
    assert Counter(each.sector for each in products_in(seconds, "lhcp", mode) if each.band == 2) == sectors


def test_each_polarization_carries_its_share():
    left, right = (products_in(600, polarization, 6) for polarization in ("lhcp", "rhcp"))
    assert {each.band for each in left} - {None} == {2, 7, 8, 10, 14, 15, 16}
    assert {each.band for each in right} - {None} == {1, 3, 4, 5, 6, 9, 11, 12, 13}
    assert Counter(each.instrument for each in left) == {"ABI": 161, "INFO": 14}
    others = {"GLM": 30, "SUVI": 60, "EXIS": 40, "SEISS": 52, "MAG": 10, "INFO": 14}
    assert Counter(each.instrument for each in right) == {"ABI": 207, **others}


def test_payloads_of_different_products_interleave_but_none_leaves_early():
    def product(number, start_s):
        return Transmission(start_s, start_s, [Step(1, Payload(number, Variant.GENERIC, bytes(3000)))] * 2)

    link = Link.of("lhcp", [product(1, 0), product(2, 0), product(3, 1)], DEFAULT_START)
    cadus = list(itertools.islice(link, 946))
    order = [apid(packet) for packet in PacketExtractor().feed(cadu for cadu in cadus if cadu[5] & 63 == 6)]
    assert sorted(order) == [1] * 6 + [2] * 6
    assert order != sorted(order)
    assert cadus[-1][5] & 63 == 63
    assert not link.exhausted
    assert next(link)[5] & 63 == 6


def test_a_broadcast_holds_only_whole_products_and_the_same_ones_every_time(tmp_path):
    def broadcast(seed):
        instruments, sent = Instruments(seed=seed), []
        timeline = Timeline(instruments, "rhcp", wanted=lambda identity: identity.instrument in ("GLM", "EXIS"))
        link = Link.of("rhcp", timeline.whole(45), instruments.start)
        return list(Broadcast([link], 45, sent.append).packets()), sent

    packets, sent = broadcast(1)
    assert packets == broadcast(1)[0] != broadcast(2)[0]
    assert Counter(each.identity.product[-4:] for each in sent) == {"LCFA": 3, "SFXR": 2, "SFEU": 2}
    products, _ = receive(packets, tmp_path)
    assert sorted(path.name for path in products.iterdir()) == sorted(each.name for each in sent)
    assert [fault for each in sent for fault in differences(each, products)] == []


def test_the_load_is_as_hard_to_compress_as_real_pixels_and_can_fill_the_link():
    load = Load()
    link = load.link("lhcp", full=True)
    channels = [cadu[5] & 63 for cadu in itertools.islice(link, 1500)]
    assert set(channels[150:]) == {6}

    instruments = Instruments(scene=load.scene)
    steps = instruments.steps(instruments.identity("ABI-L1b-RadM1-M6C05", 0, 5))
    image_bytes = sum(len(step.payload.data) for step in steps if step.payload.variant == Variant.IMAGE_WITH_DQF)
    assert 8 * image_bytes / 1000**2 == pytest.approx(5.5, abs=0.1)
