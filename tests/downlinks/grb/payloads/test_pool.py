import numpy as np
import pytest

from grbstation import jpeg2000
from grbstation.downlinks.grb.payloads import pool
from grbstation.downlinks.grb.payloads.fragments import parse_fragment
from grbstation.downlinks.grb.payloads.segments import Payload
from tests.downlinks.grb.air import J2K, MESO, block_payload, j2k, scene
from tests.jpeg2000.conftest import decode_together  # noqa: F401
from tests.support import wait_for

pytestmark = pytest.mark.usefixtures("decode_together")
SCENES = [scene((20, 30), seed) for seed in range(5)]


@pytest.fixture
def batches(monkeypatch):
    """The number of codestreams in each."""
    sizes, decode = [], jpeg2000.decode_batch
    monkeypatch.setattr(jpeg2000, "decode_batch", lambda streams: sizes.append(len(streams)) or decode(streams))
    return sizes


def submit(fragments, delivered, counts, **options):
    payload = Payload(MESO, 3, block_payload(counts, compression=J2K, **options))
    return fragments.submit(parse_fragment(payload, (500, 500)), False, lambda _, pixels: delivered.append(pixels))


def test_fragments_wait_for_a_ticket_and_a_bad_one_spoils_no_other(batches, monkeypatch):
    monkeypatch.setattr(pool, "BATCH_WAIT_S", 3600)
    fragments, delivered, stream = pool.FragmentPool(), [], j2k(SCENES[0])
    ticket = submit(fragments, delivered, SCENES[0], image=stream[:54] + b"\x40" + stream[55:])
    for counts in SCENES:
        submit(fragments, delivered, counts)
    fragments.deliver()
    assert (batches, len(fragments)) == ([], 6)
    fragments.deliver(ticket)
    assert (batches, len(fragments), delivered[0]) == ([12], 0, None)
    assert np.array_equal([pixels.counts for pixels in delivered[1:]], SCENES)


def test_a_full_batch_starts_at_once_and_the_rest_at_the_deadline(batches, monkeypatch):
    monkeypatch.setattr(pool, "BATCH_PIXELS", 7000)
    monkeypatch.setattr(pool, "BATCH_WAIT_S", 0.05)
    fragments, delivered = pool.FragmentPool(), []
    for counts in SCENES:
        submit(fragments, delivered, counts)
    wait_for(lambda: batches == [6])
    wait_for(lambda: fragments.deliver() or len(delivered) == 5)
    assert batches == [6, 4]
