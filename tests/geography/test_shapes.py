import contextlib

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from grbstation.geography.fixed_grid import footprint, to_scan_angles
from grbstation.geography.shapes import Shape
from grbstation.geography.typed import parse_box, parse_point

corners = st.lists(st.tuples(st.integers(165, 195), st.integers(-10, 10)), min_size=1, max_size=6)


@given(corners, corners)
def test_shapes_meet_across_the_date_line_as_shapely_says(first, second):
    hulls = [shapely.MultiPoint(points).convex_hull for points in (first, second)]
    one, other = (Shape.of(shapely.get_coordinates(hull).tolist()) for hull in hulls)
    assert one.meets(other) == other.meets(one) == hulls[0].intersects(hulls[1])


def test_a_box_over_the_date_line_is_cut_there():
    box = Shape.box(170, 40, -160, 60)
    assert box.bbox == [170, 40, -160, 60]
    parts = shapely.geometry.shape(box.geometry()).geoms
    assert [part.bounds for part in parts] == [(170, 40, 180, 60), (-180, 40, -160, 60)]
    assert Shape.box(-203.56, 0, -70.44, 1).bbox == [156.44, 0, -70.44, 1]
    assert Shape.box(0, -90, 360, 90).bbox == [-180, -90, 180, 90]


@pytest.mark.parametrize("edges", [(-0.1519, -0.1519, 0.1519, 0.1519), (-0.1, 0.1, -0.072, 0.128), (0, 0, 0.03, 0.03)])
def test_a_footprint_holds_what_the_rectangle_sees(edges):
    shape = footprint(*edges, -137.0)
    west, south, east, north = shape.bounds
    places = np.random.default_rng(0).uniform((west - 2, south - 2), (east + 2, north + 2), (600, 2))
    x, y = to_scan_angles(*places.T, -137.0)
    seen = (x > edges[0]) & (y > edges[1]) & (x < edges[2]) & (y < edges[3])
    assert np.mean(seen == [shape.meets(Shape.of([place])) for place in places.tolist()]) > 0.99
    assert 0.3 < seen.mean() < 0.9
    assert shapely.geometry.shape(shape.geometry()).is_valid


def test_a_full_disk_has_the_extent_that_noaa_gives_it_and_space_has_none():
    assert footprint(-0.1519, -0.1519, 0.1519, 0.1519, -75.0).bbox == pytest.approx([-156.3, -81.3, 6.3, 81.3], abs=0.1)
    assert footprint(0.14, 0.14, 0.15, 0.15, -75.0) is None


@pytest.mark.parametrize(
    "text",
    [
        "37.5,-122.25",
        "(37.5, −122.25)",
        "-122.25 37.5",
        "37,5; -122,25",
        "37.5N122.25W",
        "W122.25 n37.5",
        "37°30′N, 122°15'0\"W",
        "37.5,237.75",
        "3.75e1,-1.2225e2",
    ],
)
def test_a_point_as_people_type_it(text):
    assert parse_point(text) == (-122.25, 37.5)


@pytest.mark.parametrize("text", ["170,40,-160,60", "[170, 40, 200, 60]", "170E 40N 160W 60N", "60N,40N,170E,160W"])
def test_a_box_as_people_type_it(text):
    assert parse_box(text).bbox == [170, 40, -160, 60]


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (parse_point, "100,100", "not on the Earth"),
        (parse_point, "10N,20S", "not on the Earth"),
        (parse_point, "nan,1", "cannot read"),
        (parse_point, "-10N,20E", "ambiguous"),
        (parse_box, "32,-125,42,-114", "the order is west"),
        (parse_box, "0,50,10,40", "is above north"),
        (parse_box, "1,2,3", "cannot read"),
    ],
)
def test_mistakes(parse, text, message):
    with pytest.raises(ValueError, match=message):
        parse(text)


@given(st.text("0123456789.,;- NSEWe°'\"", max_size=30))
def test_any_text_is_a_place_or_is_refused(text):
    with contextlib.suppress(ValueError):
        longitude, latitude = parse_point(text)
        assert abs(longitude) <= 180 and abs(latitude) <= 90
    with contextlib.suppress(ValueError):
        assert max(map(abs, parse_box(text).bbox)) <= 180
