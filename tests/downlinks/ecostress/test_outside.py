"""Against JPL's simulator, scanner and Level 1A file, and the document's own tables."""

import csv
import json
import re
import struct
from datetime import datetime

import h5py
import numpy as np
import pytest

from grbstation.downlinks.ecostress.inspection import inspect_l0b
from grbstation.downlinks.ecostress.tables import INSTRUMENT, table
from grbstation.downlinks.ecostress.times import J2000_GPS_S, to_utc
from tests.downlinks.ecostress.support import GPS_S, decode, flex, housekeeping
from tests.support import grbstation


@pytest.fixture
def folder(shared):
    return shared / "missions/ecostress"


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def test_the_packets_of_jpls_simulator(folder, tmp_path):
    options = ("--orbit", 49, "--pixel-order", "detector", "--no-quicklooks", "--output", tmp_path)
    done = grbstation("replay", "--downlink", "ecostress", folder / "flex-2017-simulator.bin.gz", *options)
    assert re.search(r"Losses +none", done.stdout)
    with h5py.File(next(tmp_path.glob("L0B_00049_20180709T214322_*.h5"))) as file:
        assert file["flex/id_packet"][()].tolist() == [0, 1, 2]
        assert file["flex/id_line"][:, 0].tolist() == [1684422, 1685889, 1687356]
        assert file["flex/time_fsw"][()].tolist() == [GPS_S + ns / 1e9 for ns in (311878681, 313939094, 315999984)]
        p, d, b = np.ogrid[:64, :256, :6]
        assert np.array_equal(file["flex/bip"], [4096 * b + 8 * d + p % 8 + 2048 * (p // 8 % 2)] * 3)


def test_the_scans_that_jpls_scanner_finds(folder):
    found = json.loads(grbstation("inspect", folder / "L0B_00049_20180709T214322_0300_01.h5", "--json").stdout)
    lines = []
    for scene in found["scenes"]:
        for number, scan in enumerate(scene["scans"], start=1):
            for code, at in (("BB3", scan["hot"]), ("BB2", scan["cold"]), ("IMG", scan["earth"])):
                lines.append(
                    f"Found {code} LID[{at['packet']},{at['plane']}]={at['encoder']} PH={scan['mirror_side']} "
                    f"SCENE={scene['scene']} SCAN={number} T2K={at['time_j2000_s']:f} {at['time']}"
                )
        lines.append(f"New scene ID={scene['scene']} SCANS={number} 00049\t{scene['scene']:03}\t{scene['start'][:-1]}")
    answers = (folder / "l0b-scan-answers.txt").read_text().splitlines()
    assert lines == [line.rpartition("\t")[0] or line for line in answers if line]  # its scenes' ends are estimates


def test_the_metadata_and_times_of_a_real_level_1a_file(folder, tmp_path):
    with h5py.File(next(folder.glob("L1A_RAW_ATT_*.h5"))) as real:
        metadata = real["StandardMetadata"]
        kinds = {name: (each.shape, each.dtype, each.dtype.metadata) for name, each in metadata.items()}
        for edge, row in (("Beginning", 0), ("Ending", -1)):
            stated = [metadata[f"Range{edge}{part}"].asstr()[()] for part in ("Date", "Time")]
            ours = to_utc(real["Attitude/time_j2000"][row] + J2000_GPS_S)
            # The file's epoch is 73 µs later than the document's, as that of ephemeris time is.
            assert (datetime.fromisoformat("T".join(stated) + "Z") - ours).total_seconds() == pytest.approx(
                73e-6, abs=1.5e-6
            )
    products = decode(tmp_path, [flex(0), housekeeping(2096)])[0].values()
    assert len(products) == 3
    for product in products:
        with h5py.File(product.content.path) as file:
            ours = file["StandardMetadata"]
            assert {name: (each.shape, each.dtype, each.dtype.metadata) for name, each in ours.items()} == kinds


@pytest.mark.parametrize("order", "><")
def test_each_dataset_comes_from_its_place_in_the_appendix(folder, tmp_path, order):
    fields = {row["field"]: row for row in rows(folder / "appendix-a-packets.tsv") if row["packet"] == "hAndSProduct"}
    packet, values = bytearray(housekeeping(2096, order=order)), {}
    for number, (name, row) in enumerate(fields.items()):
        form = {"uint8": "B", "uint16": "H", "uint32": "I", "int32": "i", "time4s4ns": "II"}.get(row["type"])
        if form and 32 <= int(row["offset"]) < 2089:
            value = {"B": (number % 256,), "i": (-number,), "II": (GPS_S + number, 0)}.get(form, (number,))
            struct.pack_into(order + form, packet, int(row["offset"]), *value)
            values[name] = value[0] % 2**32
    values["HAndSProductTime"] = GPS_S + 0.25
    with h5py.File(decode(tmp_path, [flex(0), bytes(packet)])[0]["L0B"].content.path) as file:
        for row in rows(folder / "l0b-datasets.tsv"):
            shape = tuple(int({"n": 1, "m": 1, "k": 0}.get(size, size)) for size in row["shape"].split(","))
            dataset = file[row["dataset"]]
            assert (dataset.shape, dataset.dtype) == (shape, row["type"]), row["dataset"]
            if row["dataset"].startswith("/hk/status"):
                names = []
                for source in row["source_field"].split(", "):
                    first = source.partition("..")[0]
                    names += [first.replace("1", str(n)) for n in range(1, 6)] if ".." in source else [source]
                assert dataset[()].ravel().tolist() == [values[name] for name in names], row["dataset"]


def test_the_fixed_kinds_and_encoder_ranges(folder):
    trailers = (row for row in rows(folder / "appendix-a-packets.tsv") if row["field"] == "TrailerSync")
    fixed = {
        row["packet"]: [int(row["size_bytes"]), int(row["offset"])] for row in trailers if row["size_kind"] == "fixed"
    }
    assert table("packets")["housekeeping"]["fixed"] == fixed
    codes = np.loadtxt(folder / "ev_codes.txt", usecols=(1, 2, 3, 4), max_rows=3).reshape(3, 2, 2)
    assert [view["starts"] for view in INSTRUMENT["views"].values()] == codes.tolist()


def test_blackbody_temperatures_by_jpls_coefficients(folder, tmp_path):
    lines = {
        name: [*map(float, rest)] for name, *rest in map(str.split, (folder / "prt_coef.txt").read_text().splitlines())
    }
    packet = bytearray(housekeeping(2096))
    struct.pack_into(">10H", packet, 158, *[28_750] * 5, *[26_900] * 5)
    found = inspect_l0b(decode(tmp_path, [bytes(packet)])[0]["L0B"].content.path).values["blackbodies_c"]
    for body, count, sensors in (("cold", 26_900, (313, 314, 317, 315, 318)), ("hot", 28_750, range(465, 470))):
        r = 0.05874407 * count - 501.7596
        assert found[body]["sensors"] == pytest.approx(
            [np.polyval(lines[f"PRT_{n}_T"][::-1], r) for n in sensors], abs=1e-9
        )
