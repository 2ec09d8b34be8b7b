"""The files in `data/`, and the instrument's measures that follow from them."""

import functools
from pathlib import Path
from typing import Any

import yaml


@functools.cache
def table(name: str) -> dict[str, Any]:
    text = (Path(__file__).parent / "data" / f"{name}.yaml").read_text(encoding="utf-8")
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


INSTRUMENT = table("instrument")
PLANES: int = INSTRUMENT["planes_a_packet"]
PIXELS_SHAPE: tuple[int, int, int] = (PLANES, INSTRUMENT["detectors"], len(INSTRUMENT["bands_um"]))
VIEWS: dict[str, dict[str, Any]] = INSTRUMENT["views"]
SCANS_A_SCENE: int = INSTRUMENT["scans_a_scene"]
ENCODER_MASK: int = (1 << INSTRUMENT["encoder_bits"]) - 1
COUNTS_A_TURN: int = INSTRUMENT["counts_a_turn"]
SCAN_S: float = 30 / INSTRUMENT["turns_a_minute"]
COUNT_S = 2 * SCAN_S / COUNTS_A_TURN
PLANE_S: float = INSTRUMENT["plane_s"]
PACKET_S = PLANES * PLANE_S
PLANES_A_SCAN: int = sum(view["planes"] for view in VIEWS.values())
