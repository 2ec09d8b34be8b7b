"""The counts and quality flags of image fragments, whichever way they were coded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from grbstation import jpeg2000
from grbstation.downlinks.grb.oddities import Oddity
from grbstation.downlinks.grb.payloads.fragments import Fragment

FLAG_FILL = 255
_MAX_ABI_COUNT = 16383
_MAX_FLAG = 31  # the guide's go up to 4
# A damaged codestream gives impossible counts of many values, and its possible ones are wrong too.
_MAX_IMPOSSIBLE_VALUES, _MAX_IMPOSSIBLE_SHARE = 4, 0.01
_MAX_UNIFORM_STREAM_BYTES, _MAX_UNIFORM_STREAMS = 2048, 512

# Most blocks have one flag throughout, in the very same codestream.
_uniform_flags: dict[bytes, np.ndarray] = {}


@dataclass(slots=True)
class Pixels:
    counts: np.ndarray  # int16
    flags: np.ndarray | None = None  # uint8
    impossible: np.ndarray | None = None  # where the counts are, if any are
    oddities: list[Oddity] = field(default_factory=list)


def decode_fragments(batch: Sequence[tuple[Fragment, bool]]) -> list[Pixels | None]:
    """Each fragment comes with whether it is signed, as SUVI's are. A bad one gives None."""
    coded = [stream for each, _ in batch if each.is_jpeg_2000 for stream in _streams(each)]
    decoded = iter(jpeg2000.decode_batch([stream for stream, known in coded if known is None]))
    samples = (next(decoded) if known is None else known for _, known in coded)
    results: list[Pixels | None] = []
    for fragment, signed in batch:
        if fragment.is_jpeg_2000:
            results.append(_from_samples(fragment, signed, next(samples), next(samples) if fragment.flags else None))
        else:
            results.append(_from_plain(fragment, signed))
    return results


def _streams(fragment: Fragment) -> Iterator[tuple[bytes, np.ndarray | None]]:
    """Each codestream, with its one value if that is known."""
    yield fragment.counts, None
    if fragment.flags:
        yield fragment.flags, _uniform_flags.get(fragment.flags) if _is_small(fragment.flags) else None


def _is_small(stream: bytes) -> bool:
    return len(stream) <= _MAX_UNIFORM_STREAM_BYTES


def _from_plain(fragment: Fragment, signed: bool) -> Pixels:
    pixels = _counts(np.frombuffer(fragment.counts, "<i2").reshape(fragment.shape), signed, False)
    pixels.flags = np.frombuffer(fragment.flags, np.uint8).reshape(fragment.shape) if fragment.flags else None
    return pixels


def _from_samples(
    fragment: Fragment, signed: bool, counts: np.ndarray | None, flags: np.ndarray | None
) -> Pixels | None:
    if counts is None or counts.size != fragment.area:
        return None
    pixels = _counts(counts.reshape(fragment.shape), signed, jpeg2000.is_unsigned_16_bit(fragment.counts))
    if pixels.impossible is not None:
        values = pixels.counts[pixels.impossible]
        if values.size > _MAX_IMPOSSIBLE_SHARE * counts.size and np.unique(values).size > _MAX_IMPOSSIBLE_VALUES:
            return None
    if fragment.flags and flags is not None and flags.size in (1, fragment.area):
        if flags.size > 1 and _is_small(fragment.flags) and flags.min() == flags.max():
            if len(_uniform_flags) >= _MAX_UNIFORM_STREAMS:
                _uniform_flags.clear()
            flags = _uniform_flags[fragment.flags] = flags.flat[:1]
        meant = _flags(flags.reshape(fragment.shape if flags.size > 1 else 1), pixels)
        pixels.flags = np.broadcast_to(meant, fragment.shape)
    elif fragment.flags is not None:
        pixels.oddities.append(Oddity.UNREADABLE_FLAGS)
    return pixels


def _counts(samples: np.ndarray, signed: bool, may_be_offset: bool) -> Pixels:
    """NOAA codes signed samples but declares them unsigned, so a stock decoder adds 32,768.

    No ABI count is that large, so an ABI codestream without the quirk can be told apart.
    """
    words = samples.view(np.uint16) if samples.itemsize == 2 else samples.astype(np.int16).view(np.uint16)
    if may_be_offset and (signed or words.flat[0] >= 32768):
        words = words ^ np.uint16(0x8000)
    if signed or words.max() <= _MAX_ABI_COUNT:
        return Pixels(words.view(np.int16))
    if may_be_offset:  # the first pixel may have been the bad one
        words = max(words, words ^ np.uint16(0x8000), key=lambda form: np.count_nonzero(form <= _MAX_ABI_COUNT))
    return Pixels(words.view(np.int16), None, words > _MAX_ABI_COUNT, [Oddity.IMPOSSIBLE_COUNTS])


def _flags(samples: np.ndarray, pixels: Pixels) -> np.ndarray:
    """Flags are small numbers or −1, which is fill. Around the middle of the range, they are offset like counts."""
    values = samples.view(f"u{samples.itemsize}")
    middle = 1 << 8 * samples.itemsize - 1
    if values.max() >= middle - 1 and 2 * np.count_nonzero(values - (middle - 1) <= _MAX_FLAG + 1) > values.size:
        values = values ^ middle
        pixels.oddities.append(Oddity.OFFSET_FLAGS)
    if samples.itemsize == 1:
        return values
    if ((values > FLAG_FILL) & (values != 0xFFFF)).any():
        pixels.oddities.append(Oddity.UNREADABLE_FLAGS)
    return np.minimum(values, FLAG_FILL).astype(np.uint8)
