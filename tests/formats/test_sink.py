import contextlib
import mmap
import random

import pytest

from grbstation.formats import sink
from tests.downlinks.grb.air import files_limited_to


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("room", [1 << 30, 20_000])
def test_it_reads_back_as_a_file_does_even_on_a_full_disk(tmp_path, monkeypatch, seed, room):
    monkeypatch.setattr(sink, "WINDOW_BYTES", 8192)
    monkeypatch.setattr(sink, "_unused_windows", [mmap.mmap(-1, 8192) for _ in range(2)])
    for window in sink._unused_windows:
        window.write(b"\xff" * 8192)  # as an earlier file left it
    rng, expected = random.Random(seed), bytearray()
    (path := tmp_path / "file").touch()
    with contextlib.closing(sink.Sink(path)) as file, files_limited_to(room):
        for _ in range(60):
            at, data = max(len(expected) + rng.randint(-20_000, 12_000), 0), rng.randbytes(rng.randint(1, 20_000))
            expected = expected.ljust(at, b"\0")
            expected[at : at + len(data)] = data
            file.seek(at)
            file.write(data)
            at = file.seek(rng.randrange(len(expected)))
            assert file.read(9000) == expected[at : at + 9000].ljust(9000, b"\0")
        with pytest.raises(OSError, match="too large") if room < len(expected) else contextlib.nullcontext():
            file.finish()
    assert (path.read_bytes() == expected) == (room > len(expected))
