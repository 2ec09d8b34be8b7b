import asyncio
import json
import shutil
import socket
import threading

import h5py
import numpy as np
import pytest
from aiohttp import web
from PIL import Image

from grbstation.archive.catalogue import Catalogue
from grbstation.archive.database import catalogue_path
from grbstation.archive.rebuild import rebuild
from grbstation.downlinks.grb.naming import parse_name
from grbstation.viewing.cache import Cache
from grbstation.web.library import Library
from grbstation.web.scenes import Scenes
from grbstation.web.work import Lane
from tests.archive.samples import noaa_name, publish
from tests.readers.station import only
from tests.release.conftest import unpack
from tests.support import grbstation
from tests.web.serving import is_marked, serving

LATEST = "latest/ABI-L1b-RadM1/C13.png"


def test_only_catalogued_files_are_served_as_the_archive_changes(shared, tmp_path):
    archive, source = tmp_path / "archive", only(shared / "reference/noaa", "*C13*")
    archive.mkdir()
    first, second = (shutil.copyfile(source, archive / noaa_name(seconds)) for seconds in (0, 60))
    with serving(archive) as site:
        site.get(LATEST, 404)
        assert site.json("api/index")["layers"] == [] and not catalogue_path(archive).parent.exists()
        with Catalogue(archive) as catalogue:
            catalogue.record(first, parse_name(first.name), 1)
            older = site.get(LATEST).content
            first.with_name(f"{first.name}.gz").write_bytes(b"private")
            assert site.get(f"files/{first.name}").content == source.read_bytes()
            for name in (
                second.name,
                f"{first.name}.gz",
                "..%2Farchive%2F" + first.name,
                ".grbstation/catalogue.sqlite",
            ):
                site.get(f"files/{name}", 404)
            catalogue.record(second, parse_name(second.name), 1)
            newer, frame = site.get(LATEST).content, site.newest("ABI-L1b-RadM1/C13")
            assert newer != older
            damaged = publish(catalogue, noaa_name(120))
            assert site.get(LATEST).content == newer
            refusal = site.get("api/picture", 422, **site.newest("ABI-L1b-RadM1/C13")).json()
            assert refusal["description"] == f"{damaged.name} is damaged, or holds no picture"

        site.get("tiles/0/0/0.png", **frame)
        shutil.copyfile(source, tmp_path / "private")
        second.unlink()
        second.symlink_to(tmp_path / "private")
        site.get(f"files/{second.name}", 404)
        site.get("tiles/0/0/0.png", 404, **frame)
        assert site.get(LATEST).content == older


def test_the_releases_archive_is_served_unchanged_under_a_path(tmp_path):
    unpack("archive.tar.xz", tmp_path)
    before = catalogue_path(tmp_path / "archive").read_bytes()
    with serving(tmp_path / "archive", "--url", "https://example.org/goes") as site:
        for path in ("", "goes/"):  # a proxy may take its path off, or leave it on
            items = site.json(f"{path}stac/search", bbox="-100,10,-60,50")["features"]
            assert [item["assets"]["data"]["href"][:31] for item in items] == ["https://example.org/goes/files/"] * 2
        assert site.get("goes").url == f"{site.url}goes/"
        assert is_marked(site.image(f"latest/{site.json('api/index')['layers'][0]['id']}.png"))
    assert catalogue_path(tmp_path / "archive").read_bytes() == before


def test_gvar_and_images_without_metadata_are_shown(tmp_path):
    recording, archive = tmp_path / "x.gvar", tmp_path / "archive"
    grbstation("simulate", "--downlink", "gvar", "--seconds", 3, "-o", recording)
    grbstation("replay", recording, "-o", archive)
    lost = archive / "ABI-L1b-RadM1-M6C13_s20252532000000_no-metadata.nc"
    with h5py.File(lost, "w") as file:
        file["Rad"] = np.arange(250_000).reshape(500, 500) // 100
    rebuild(archive)
    assert all(is_marked(Image.open(path)) for path in archive.glob("*.png")) and any(archive.glob("*.png"))
    with serving(archive) as site, h5py.File(only(archive, "*IMAGER-L1b-C04*.nc")) as file:
        assert is_marked(site.image("latest/IMAGER-L1b/C04.png"))
        found = site.json("api/probe", x=file["x"][7], y=1.75 * file["y"][3], **site.newest("IMAGER-L1b/C04"))
        assert [*found.values()] == [file[name][3, 7] for name in ("longitude", "latitude", "brightness_temperature")]
        point = json.dumps({"type": "Point", "coordinates": [found["longitude"], found["latitude"]]})
        assert len(site.json("stac/search", intersects=point, collections="IMAGER-L1b,IMAGER-CLASS")["features"]) == 10
        picture = site.json("api/picture", **site.newest("ABI-L1b-RadM1/C13"))
        assert (picture["grid"], picture["scale"]["unit"]) == (None, "counts")


def test_a_long_loop_is_thinned_and_keeps_its_frames_as_scans_come(tmp_path):
    with Catalogue(tmp_path) as catalogue:
        catalogue.database.run("PRAGMA synchronous = OFF")
        for minute in range(200):
            publish(catalogue, noaa_name(60 * minute), size=1)
    scenes = Scenes(Library(tmp_path))
    layer = scenes.layer("ABI-L1b-RadM1/C13")
    now = [frame.start_ms for frame in scenes.loop(layer, None, 3 * 3_600_000, None)]
    before = [frame.start_ms for frame in scenes.loop(layer, None, 3 * 3_600_000, now[-1] - 1)]
    assert 110 < len(now) <= 120 and now[-1] - now[0] >= 178 * 60_000
    assert len(set(now) - set(before)) <= 2


def test_mistakes_at_the_start(tmp_path):
    def refusal(*options):
        return grbstation("serve", "--archive", tmp_path, *options, check=False).stderr

    assert "--listen: cannot read 'here'" in refusal("--listen", "here")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Address already in use" in refusal("--listen", taken.getsockname()[1])


def test_the_cache_keeps_what_was_used_last():
    cache = Cache(10, len)
    for key in "abac":
        cache.get(key, lambda: b"1234")
    assert ([bool(cache.find(key)) for key in "abc"], cache.size) == ([True, False, True], 8)


def test_a_full_lane_refuses_and_abandoned_work_is_not_done():
    async def crowd():
        lane, gate, done = Lane("test", 1, 2), threading.Event(), []
        first, second = asyncio.create_task(lane.run(gate.wait)), asyncio.create_task(lane.run(done.append, 1))
        await asyncio.sleep(0)
        with pytest.raises(web.HTTPServiceUnavailable):
            await lane.run(done.append, 2)
        second.cancel()
        await asyncio.sleep(0.01)
        gate.set()
        await first
        await lane.run(done.append, 3)
        return done

    assert asyncio.run(crowd()) == [3]
