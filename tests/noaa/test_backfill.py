import json
import subprocess
import time
from datetime import UTC, datetime, timedelta

import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from grbstation.archive.retention import Retention
from grbstation.config.archive import RetentionSettings
from grbstation.config.backfill import BackfillSettings, parse_bucket, parse_rate
from grbstation.noaa import layout
from tests.archive.samples import NOON, noaa_name, publish
from tests.station.running import need_namespaces, running
from tests.support import COMMAND, compare_with_noaa, free_port, grbstation, wait_for


@pytest.fixture
def band_13(noaa):
    return next(noaa.glob("*C13*")).read_bytes()


def name_at(minute, product="ABI-L1b-RadM1-M6C13"):
    return noaa_name(60 * minute, product, "G17")


@pytest.fixture
def holed(catalogue, bucket, band_13):
    """The archive has minutes 0 and 2 of band 13, and the bucket has minute 1 too."""
    for minute in range(3):
        bucket.put_product(name_at(minute), band_13)
    for minute in (0, 2):
        publish(catalogue, name_at(minute))
    return catalogue.archive


def backfill(archive, bucket, *options, **more):
    return grbstation("backfill", "--archive", archive, "--from", bucket.url, *options, **more)


def listed(archive):
    return json.loads(grbstation("list", "--archive", archive, "--json").stdout)


def names(archive):
    return sorted(path.name for path in archive.rglob("*") if path.is_file() and path.parent.name != ".grbstation")


def test_a_lossy_reception_is_made_whole_and_nothing_whole_is_fetched(lossy, bucket, noaa):
    for path in noaa.glob("*.nc"):
        bucket.put_product(path.name, path.read_bytes())
    whole = {file["name"] for file in listed(lossy) if file["completeness"] == 1 and file["has_metadata"]}
    assert 0 < len(whole) < 8
    catalogue = (lossy / ".grbstation/catalogue.sqlite").read_bytes()
    assert f"Would fetch {8 - len(whole)} files" in backfill(lossy, bucket, "--dry-run").stdout
    assert (bucket.downloads, (lossy / ".grbstation/catalogue.sqlite").read_bytes()) == ([], catalogue)
    backfill(lossy, bucket)
    assert compare_with_noaa(lossy) == "8 of 8 products match"
    files = listed(lossy)
    assert {file["name"] for file in files if not file["origin"]} == whole and len(files) == 8
    assert all(file["path"] == f"{lossy}/{file['product']}/{file['name']}" for file in files)
    assert f"{bucket.url}/ABI-L1b-RadM/2019/300/20/" in files[3]["origin"]
    assert not any("Authorization" in headers for _, headers in bucket.requests)
    assert "Nothing to fetch" in backfill(lossy, bucket).stdout


def test_only_holes_in_the_archives_own_products_are_filled_and_hostile_keys_are_passed_over(
    catalogue, bucket, band_13
):
    later = name_at(1).replace("_c2026060120100", "_c2026060120109")
    for name in [*map(name_at, (-1, 0, 1, 2, 3, 61, 62, 63)), later, name_at(1, "ABI-L1b-RadM2-M6C13"), noaa_name(60)]:
        bucket.put_product(name, band_13)
    hour = "ABI-L1b-RadM/2026/060/12/"
    for key in (
        f"../../../../{name_at(4)}",
        f"a/{name_at(4)}",
        "-rf",
        name_at(4) + ".exe",
        name_at(90),
        "\u202e $(x).nc",
    ):
        bucket.put(hour + key, b"x")
    publish(catalogue, name_at(0).replace("_c2026060120000", "_c2026060120005"))  # made at another time than NOAA's
    publish(catalogue, name_at(2).replace("_c2026060120200", "_c2026060120205"), completeness=0.5)
    publish(catalogue, name_at(3), written_s=0)
    publish(catalogue, name_at(62))
    Retention(catalogue, RetentionSettings(max_age="1 day"), False).sweep(time.time())
    bucket.page_keys = 4
    told = backfill(catalogue.archive, bucket).stdout
    assert bucket.downloads == [later, name_at(2), name_at(61)] and "Passed over 6 keys" in told
    assert names(catalogue.archive)[1:] == [later, name_at(2), name_at(61), name_at(62)]


def test_throttling_silence_and_cut_downloads_are_stood(holed, bucket, band_13):
    bucket.listing_faults += ["throttle"]
    bucket.download_faults += ["silent", "cut", "throttle", "cut"]
    backfill(holed, bucket, "--timeout", "2s")
    assert next(holed.rglob(name_at(1))).read_bytes() == band_13
    assert "Range" in bucket.requests[-1][1]


@pytest.mark.parametrize("case", ["flipped", "cut at the source", "another band", "no bucket", "not S3"])
def test_what_is_wrong_is_named_and_leaves_nothing(holed, bucket, band_13, noaa, case):
    words, spoil = {
        "flipped": ("MD5", lambda: bucket.download_faults.append("flip")),
        "cut at the source": ("not a whole netCDF-4", lambda: bucket.put_product(name_at(1), band_13[:-999])),
        "another band": ("M6C07", lambda: bucket.put_product(name_at(1), next(noaa.glob("*C07*")).read_bytes())),
        "no bucket": ("NoSuchBucket", lambda: setattr(bucket, "url", bucket.url + "x")),
        "not S3": ("cannot list", lambda: bucket.listing_faults.extend(["html"] * 9)),
    }[case]
    spoil()
    done = backfill(holed, bucket, check=False)
    assert done.returncode == 1 and words in done.stderr
    assert names(holed) == [name_at(0), name_at(2)]


def test_a_full_disk_is_named(holed, bucket, tmp_path):
    (tmp_path / "small").mkdir()
    script = 'mount -t tmpfs -o size=600k none "$0" && "$@"; echo status $?; ls -A "$0"/ABI/*'
    options = ["--archive", tmp_path / "small", "--from", bucket.url, "--start", "2026-03-01", "--end", "2026-03-01"]
    command = [*need_namespaces("--mount"), "sh", "-c", script, tmp_path / "small", *COMMAND, "backfill", *options]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "No space left" in done.stderr and done.stdout.endswith(f"status 1\n{name_at(0)}\n")


def test_the_station_fetches_its_own_products_between_the_delay_and_the_furthest_age(tmp_path, bucket, band_13):
    now = round((datetime.now(UTC) - NOON) / timedelta(minutes=1))
    wanted = name_at(now - 30)
    for name in (wanted, name_at(now - 200), name_at(now - 2), name_at(now - 30, "ABI-L1b-RadM1-M6C07")):
        bucket.put_product(name, band_13)
    port = free_port()
    settings = {
        "sources": [{"type": "tcp", "listen": free_port()}],
        "products": {"bands": 13},
        "output": {"folder": "out"},
        "announce": {"listen": port},
        "on_file": {"command": ["touch", "{path}.seen"]},
        "delivery": {"destination": "copies", "interval": 0.5},
    }
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber, running(tmp_path, settings) as station:
        subscriber.subscribe("file.")
        subscriber.connect(f"tcp://127.0.0.1:{port}")
        assert "backfill" not in station.stages()
        station.reload(
            settings | {"backfill": {"from": bucket.url, "delay": "10 min", "max_age": "2 h", "interval": 1}}
        )
        assert subscriber.poll(60_000) and json.loads(subscriber.recv_multipart()[1])["origin"].endswith(wanted)
        wait_for(lambda: station.files("*.seen") and station.files("*.png") and (tmp_path / "copies" / wanted).exists())
        wait_for(lambda: station.counted("backfill_looks") >= 2)
        assert (station.counted("backfilled_files"), station.metric("grbstation_files_total")) == (1, 1)
    assert bucket.downloads == [wanted]


def test_noaas_layout():
    assert str(layout.default_bucket("G19")) == "s3://noaa-goes19"
    folders = {layout.product_folder(product) for product in layout.PRODUCTS}
    assert {"ABI-L1b-RadM", "ABI-L1b-RadC", "SUVI-L1b-He303", "SEIS-L1b-SGPS", "MAG-L1b-GEOF"} < folders and len(
        folders
    ) == 17


def test_addresses_and_rates_as_people_write_them():
    for text in ("s3://noaa-goes19", " S3://noaa-goes19/ ", "https://noaa-goes19.s3.amazonaws.com/index.html"):
        assert str(parse_bucket(text)) == "s3://noaa-goes19"
    assert parse_bucket("http://mirror:9000/noaa/east/") == ("http://mirror:9000", "noaa", "east/")
    assert {parse_rate(text) for text in ("5 MB/s", "5MB", "40 Mbit/s", "40Mbps", 5e6)} == {5_000_000}
    with pytest.raises(ValueError, match="ambiguous"):
        parse_rate("5 Mb/s")
    with pytest.raises(ValueError, match="anonymously") as refusal:
        BackfillSettings(source="https://me:hunter2@mirror/noaa")
    assert "hunter2" not in str(refusal.value)


@given(st.sampled_from(["", "s3://", "http://", "https://h/"]), st.text("ab3-./:@[]%?#\\ \n", max_size=20))
def test_any_address_is_refused_or_means_the_same_again(scheme, rest):
    try:
        address = parse_bucket(scheme + rest)
    except ValueError:
        return
    assert parse_bucket(str(address)) == address
