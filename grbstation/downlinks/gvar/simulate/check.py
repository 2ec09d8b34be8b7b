"""Comparing a station's files with what was sent."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from grbstation.downlinks.gvar import naming
from grbstation.downlinks.gvar.auxiliary.layout import layout
from grbstation.downlinks.gvar.blocks.kinds import Kind
from grbstation.downlinks.gvar.blocks.words import unpack
from grbstation.downlinks.gvar.simulate.blocks import Payload
from grbstation.downlinks.gvar.simulate.imager import ImagerFrame
from grbstation.downlinks.gvar.simulate.sounder import SounderFrame
from grbstation.downlinks.gvar.simulate.status import Frame

Files = dict[tuple[str, int | None], list[Path]]  # by product and band


@dataclass(frozen=True)
class Cycle:
    lead: int  # blocks of fill
    imager: ImagerFrame | None
    sounder: SounderFrame | None
    sequences: dict[Kind, list[Payload]]
    texts: dict[Kind, bytes]


@dataclass
class Verdict:
    matched: int = 0
    problems: list[str] = field(default_factory=list)


def check(folder: Path, cycles: Iterable[Cycle]) -> Verdict:
    files: Files = defaultdict(list)
    for path in sorted(folder.rglob("*")):
        if identity := naming.parse_name(path.name):
            files[identity.product, identity.band].append(path)
    verdict = Verdict()
    for number, cycle in enumerate(cycles, 1):
        for name, problem in _compare(cycle, files):
            if problem:
                verdict.problems.append(f"{name} of cycle {number} {problem}")
            else:
                verdict.matched += 1
    return verdict


def _compare(cycle: Cycle, files: Files) -> Iterator[tuple[str, str | None]]:
    if imager := cycle.imager:
        for band, counts in imager.counts.items():
            yield f"Imager channel {band}", _compare_counts(imager, counts, files[naming.IMAGER, band])
    if sounder := cycle.sounder:
        yield "The Sounder frame", _compare_counts(sounder, sounder.counts, files[naming.SOUNDER, None])
    for kind, payloads in cycle.sequences.items():
        paths = files[naming.product_of(kind), None]
        if kind in cycle.texts:
            found = any(path.read_bytes() == cycle.texts[kind] for path in paths)
        else:
            found = any(_holds_record(path, kind, payloads) for path in paths)
        yield kind.label, None if found else "is missing or differs"


def _compare_counts(frame: Frame, sent: np.ndarray, paths: list[Path]) -> str | None:
    import h5py

    path = next((path for path in paths if f"_s{frame.start:%Y%j%H%M%S}" in path.name), None)
    if path is None:
        return "is missing"
    with h5py.File(path) as file:
        received = file["counts"][()]
    if received.shape != sent.shape:
        return f"has shape {received.shape}, not {sent.shape}"
    wrong = np.count_nonzero(received != sent)
    return f"differs in {wrong} of {sent.size} counts" if wrong else None


def _holds_record(path: Path, kind: Kind, payloads: list[Payload]) -> bool:
    import h5py

    blocks = [unpack(payload.data, payload.word_bits) for payload in payloads]
    with h5py.File(path) as file:
        pieces = defaultdict(list)
        for each in layout(kind, int(np.ravel(file.attrs["gvar_version"])[0])):
            pieces[each.name].append(each.read(blocks[each.block - 1]))
        same = np.ones(len(file["time"]), bool)
        for name, values in pieces.items():
            same &= (file[name][()].reshape(len(same), -1) == np.concatenate(values)).all(axis=1)
    return bool(same.any())
