import contextlib
import hashlib

import fsspec
import numpy as np
import pytest
import shapely
import xarray
from hypothesis import given
from hypothesis import strategies as st
from pystac_client import Client

from grbstation.web.stac.parameters import parse_search
from tests.readers.station import only

pytestmark = pytest.mark.filterwarnings("error::pystac_client.warnings.PystacClientWarning")
SONOMA = {"type": "Point", "coordinates": [-122.71, 38.44]}


@pytest.fixture
def client(site, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return Client.open(f"{site.url}stac")


def test_a_collection_for_each_product_and_an_item_for_each_file(site, client):
    collections = {each.id: each for each in client.get_collections()}
    assert collections["ABI-L1b-RadM1"].summaries.lists["grbstation:band"] == [1, 7, 13, 16]
    assert [time.year for time in collections["GLM-L2-LCFA"].extent.temporal.intervals[0]] == [2023, 2025]
    files = sorted(path.name for path in site.archive.rglob("*") if path.suffix in (".nc", ".fits"))
    assert sorted(item.id for each in collections.values() for item in each.get_items()) == files
    assert collections["SUVI-L1b-Fe171"].get_item(files[-1]).geometry is None
    assert "post" in site.json("stac/api")["paths"]["/search"]


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_searches(client, method):
    def found(**conditions):
        return [item.id for item in client.search(method=method, limit=3, **conditions).items()]

    everything = found(sortby="datetime")
    assert len(set(everything)) == len(everything) > 25 and found() == everything[::-1]
    assert len(found(intersects=SONOMA, collections=["ABI-L1b-RadM1", "ABI-L1b-RadM2"])) == 4
    assert [name[3:18] for name in found(bbox=[170, -5, -170, 5])] == ["GLM-L2-LCFA_G18"]
    assert len(found(intersects=shapely.LineString([(-140, 37), (-100, 37)]), datetime="2019")) == 4
    assert len(found(datetime="2019-10-27T20:00:34Z")) == 3  # band 1 had ended
    assert len(found(datetime="../2019-10-27T13:00:27.5-07:00")) == 6  # with two files of 2017
    assert len(found(query={"grbstation:band": {"in": [1, 7]}, "platform": {"eq": "goes-17"}})) == 2
    assert found(ids=everything[:2], sortby="+datetime") == everything[:2]


def test_xarray_opens_what_a_search_found_by_ranges(site, client):
    [item] = client.search(intersects=SONOMA, query={"grbstation:band": {"eq": 7}}).items()
    asset, path = item.assets["data"], only(site.archive, item.id)
    assert shapely.geometry.shape(item.geometry).bounds == tuple(item.bbox)
    assert asset.extra_fields["file:checksum"] == "d50110" + hashlib.md5(path.read_bytes()).hexdigest()
    with fsspec.open(asset.href, block_size=50_000) as remote, xarray.open_dataset(remote, engine="h5netcdf") as file:
        np.testing.assert_array_equal(file.Rad, xarray.load_dataset(path, engine="h5netcdf").Rad)
    assert site.get(f"files/{item.id}", 206, {"Range": "bytes=-100"}).content == path.read_bytes()[-100:]
    site.get(f"files/{item.id}", 416, {"Range": "bytes=9999999-"})


def test_links_follow_a_proxys_headers(site):
    headers = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "example.org:8443", "X-Forwarded-Prefix": "/a/b/"}
    page = site.get("stac/collections/ABI-L1b-RadM1/items?limit=1", headers=headers).json()
    assert {link["href"][:33] for link in page["links"] + page["features"][0]["links"]} == {
        "https://example.org:8443/a/b/stac"
    }


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("bbox=1,2,3", "bbox: give west"),
        ("bbox=0,10,1,5", "is above north"),
        ("bbox=nan,0,1,1", "longitudes go from"),
        ("datetime=2026-03-02/2026-03-01", "the start is after the end"),
        ("limit=0", "limit: give a whole number"),
        ("token=x", "not from a link"),
        ('intersects={"type":"Point"}', "not in the form"),
        ("filter=band%3D1", "not supported"),
        ("sortby=id", "only datetime"),
    ],
)
def test_mistakes(site, query, message):
    assert message in site.get(f"stac/search?{query}", 400).json()["description"]


@pytest.mark.parametrize(
    ("body", "status"), [("[]", 400), ("[" * 100_000, 400), ('{"a":NaN}', 400), (" " * 300_000, 413)], ids=range(4)
)
def test_bad_bodies(site, body, status):
    assert site.session.post(f"{site.url}stac/search", body).status_code == status


words = st.sampled_from(
    ["type", "coordinates", "Point", "MultiPolygon", "LineString", "eq", "in", "platform", "field", "2026-03-01/..", ""]
)
values = st.recursive(
    st.none() | st.integers() | st.floats() | words,
    lambda inner: st.lists(inner) | st.dictionaries(words, inner),
    max_leaves=12,
)


@given(
    st.dictionaries(
        st.sampled_from(["bbox", "intersects", "datetime", "ids", "query", "sortby", "limit", "token"]),
        values,
        max_size=2,
    )
)
def test_any_body_is_a_search_or_is_refused(body):
    with contextlib.suppress(ValueError):
        assert 1 <= parse_search(body)[1] <= 1000
