"""A scanner over made-up fields and a river, with its housekeeping."""

import functools
import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from grbstation.downlinks.ecostress.packets import layouts
from grbstation.downlinks.ecostress.packets.layouts import FLEX, HOUSEKEEPING, STATUS
from grbstation.downlinks.ecostress.scans import usual_encoder
from grbstation.downlinks.ecostress.tables import (
    COUNT_S,
    COUNTS_A_TURN,
    PIXELS_SHAPE,
    PLANE_S,
    PLANES,
    PLANES_A_SCAN,
    SCAN_S,
    VIEWS,
)
from grbstation.downlinks.ecostress.times import to_gps

START = datetime(2018, 7, 9, 21, 43, 22, 77595, tzinfo=UTC)
SENSOR_COUNTS = {"COLD": 26_900, "HOT": 28_750}  # about 21 and 49 °C
_BLACKBODY_COUNTS = {"cold": 9_000, "hot": 16_000}
_DETECTORS, _BANDS = PIXELS_SHAPE[1:]
_FIELD_SHAPE = 140, 260  # in planes and detectors
_OTHER_KINDS_EVERY_S = 60


@dataclass(frozen=True)
class Plan:
    """Consecutive focal planes. Scans follow each other with no padding, so most start within a packet."""

    encoders: np.ndarray
    times_s: np.ndarray
    pixels: np.ndarray


class Instrument:
    def __init__(self, seconds: float, seed: int = 1, start: datetime = START) -> None:
        self.scans = max(1, round(seconds / SCAN_S))
        self.science_packets = math.ceil(self.scans * PLANES_A_SCAN / PLANES)
        self._seed = seed
        self._start_s = to_gps(start)
        self._fields = np.random.default_rng(seed).integers(10_500, 14_500, (64, 64), np.uint16)
        self._scan = functools.lru_cache(2)(self._make_scan)

    def packets(self) -> Iterator[tuple[float, bytes]]:
        """As they are recorded, each with its seconds from the start."""
        science = ((self.plan(n).times_s[0] - self._start_s, self.science(n)) for n in range(self.science_packets))
        return heapq.merge(science, self.housekeeping(), key=lambda each: each[0])

    def plan(self, number: int) -> Plan:
        """Of one science packet. The last is filled up from the next scan."""
        scan, first = divmod(number * PLANES, PLANES_A_SCAN)
        parts = [(self._scan(scan), slice(first, first + PLANES))]
        if (rest := first + PLANES - PLANES_A_SCAN) > 0:
            following = self._scan(scan + 1)
            if scan + 1 == self.scans:  # no start of a scan that never comes
                following = Plan(np.zeros(rest, int), following.times_s, np.full_like(following.pixels[:rest], 0xFFFF))
            parts.append((following, slice(rest)))
        return Plan(*(np.concatenate([vars(plan)[name][part] for plan, part in parts]) for name in vars(parts[0][0])))

    def science(self, number: int) -> bytes:
        plan, packet = self.plan(number), bytearray(layouts.RECORDED_BYTES - layouts.WORD_BYTES)
        # The flight software stamps a packet a little late, and notes the focal plane's clock as it does.
        clock_us, late_us = 5_000_000 + round((plan.times_s[0] - self._start_s) * 1e6), 2_500 + number % 7 * 100
        packet[: layouts.WORD_BYTES] = layouts.FLEX_SYNCS[0]
        for name, value in {
            "PacketID": number,
            "LineIDs": plan.encoders,
            "FSWTimestamp": plan.times_s[0] + late_us / 1e6,
            "FPIETimestamp": clock_us,
            "FPIEAtFSWCorr": clock_us + late_us,
            "PktLen": layouts.FLEX_BYTES,
            "Compression": list(layouts.SIMULATED),
            "Pixels": plan.pixels,
        }.items():
            FLEX.write(packet, name, value)
        FLEX.write(packet, "HeaderChecksum", layouts.header_checksum(packet))
        return layouts.LENGTH_WORDS[0] + packet

    def housekeeping(self) -> Iterator[tuple[float, bytes]]:
        """Status and attitude each second, and every other fixed kind once a minute. The type codes are made up."""
        for second in range(math.ceil(self.scans * SCAN_S)):
            kinds = list(layouts.FIXED_KINDS.items())[: 2 if second % _OTHER_KINDS_EVERY_S else None]
            for code, (kind, (size, trailer_at)) in enumerate(kinds):
                at_s, packet = second + code / 100, bytearray(size)
                header = {"PacketLength": size - layouts.WORD_BYTES, "ProductSync": int.from_bytes(layouts.SYNC)}
                for name, value in (header | {"ProductTime": self._start_s + at_s, "ProductType": code}).items():
                    HOUSEKEEPING.write(packet, name, value, ">")
                packet[trailer_at : trailer_at + layouts.WORD_BYTES] = layouts.TRAILER
                for name, value in self._status(second).items() if kind == layouts.STATUS_KIND else ():
                    STATUS.write(packet, name, value, ">")
                yield at_s, bytes(packet)

    def _status(self, second: int) -> dict[str, float]:
        time_s = self._start_s + second
        fields = {"AnalogsSampleTime": time_s - 0.25, "CoreCurrentOpMode": 4, "CoreDPUIOMode": 1, "MotorMode": 1}
        for n in range(1, 6):
            fields |= {f"AnalogsTemp_BB_{body}_{n}": count + n for body, count in SENSOR_COUNTS.items()}
            fields[f"MotorPos{n}"] = round(usual_encoder("hot", 0) + (second - n) / COUNT_S) % COUNTS_A_TURN
            fields |= {f"MotorPos{n}Time": time_s - n, f"MotorRate{n}": round(1 / COUNT_S)}
        return fields

    def _make_scan(self, scan: int) -> Plan:
        side, encoders, counts = scan % 2, [], []
        for view, entry in VIEWS.items():
            encoders.append(usual_encoder(view, side) + np.arange(entry["planes"]) * PLANE_S / COUNT_S)
            level = _BLACKBODY_COUNTS.get(view)
            counts.append(np.full((entry["planes"], _DETECTORS), level, np.uint16) if level else self._ground(scan))
        turned = np.concatenate(encoders)
        times_s = self._start_s + scan * SCAN_S + (turned - turned[0]) * COUNT_S
        seen = np.concatenate(counts)
        seen += np.random.default_rng([self._seed, scan]).integers(0, 64, seen.shape, np.uint16)
        pixels = np.stack([seen + np.uint16(500 * band) for band in range(_BANDS)], axis=-1)
        return Plan(np.rint(turned).astype(int), times_s, pixels)

    def _ground(self, scan: int) -> np.ndarray:
        across, along = np.arange(VIEWS["earth"]["planes"])[:, None], scan * _DETECTORS + np.arange(_DETECTORS)
        counts = self._fields[across // _FIELD_SHAPE[0] % 64, along // _FIELD_SHAPE[1] % 64]
        counts[np.abs(across - 2700 - 900 * np.sin(along / 700) - 200 * np.sin(along / 170)) < 70] = 9_500
        return np.asarray(counts)
