import h5py
import numpy as np
import pyproj
import pytest
import xarray
from PIL import ImageSequence

from tests.readers.station import only
from tests.web.serving import is_marked

REAL, SIMULATED = "ABI-L1b-RadM1/C13", "ABI-L1b-RadM2/C13"
HEIGHT_M = 35_786_023
G17 = pyproj.Proj(proj="geos", h=HEIGHT_M, lon_0=-137, sweep="x", ellps="GRS80")


def on_map(longitude, latitude):
    x_m, y_m = G17(longitude, latitude)
    return 16_384 + x_m / HEIGHT_M / 14e-6, 16_384 - y_m / HEIGHT_M / 14e-6


def test_layers_have_plain_names(site):
    index = site.json("api/index")
    named = {layer["id"]: (layer["platform"], layer["group"], layer["title"]) for layer in index["layers"]}
    assert named[REAL] == ("G17", "Mesoscale 1", "Clean infrared, 10.3 µm")
    assert named["SUVI-L1b-Fe171"] == ("G16", "The Sun", "Coronal loops, 171 Å")
    assert "ABI-L1b-RadM2/true-colour" in named and "ABI-L1b-RadM1/true-colour" not in named
    assert len(index["plots"]) == 5


@pytest.mark.parametrize(("row", "column"), [(0, 0), (251, 249), (499, 499)])
def test_the_place_and_value_of_noaas_pixel(site, row, column):
    with xarray.open_dataset(only(site.archive, "*RadM1*C13*"), engine="h5netcdf") as file:
        place = G17(float(file.x[column]) * HEIGHT_M, float(file.y[row]) * HEIGHT_M, inverse=True)
        planck = file.planck_fk2 / np.log(file.planck_fk1 / file.Rad[row, column] + 1)
        kelvin = float((planck - file.planck_bc1) / file.planck_bc2)
    found = site.json("api/probe", **dict(zip("xy", on_map(*place), strict=True)), **site.newest(REAL))
    assert list(found.values()) == pytest.approx([*place, kelvin], abs=1e-3)
    assert set(site.json("api/probe", x=10, y=10, **site.newest(REAL)).values()) == {None}


def test_a_tile_at_native_size_has_each_of_noaas_pixels_in_its_place(site):
    with xarray.open_dataset(only(site.archive, "*RadM1*C01*"), engine="h5netcdf") as file:
        left, top = (round(8192 + angle / 28e-6 - 0.5) for angle in (float(file.x[0]), -float(file.y[0])))
        grey = 255 * np.sqrt((file.Rad * file.kappa0).values.clip(0, 1))
    frame, column, row = site.newest("ABI-L1b-RadM1/C01"), left // 512, top // 512
    assert site.json("api/picture", **frame)["native_zoom"] == 5
    tile = site.image(f"tiles/5/{column}/{row}.png", **frame)
    pixels = np.asarray(tile.convert("RGBA"), float)
    inside = pixels[top % 512 :, left % 512 :]
    assert np.abs(inside[..., 0] - grey[: inside.shape[0], : inside.shape[1]]).max() < 1.6
    assert pixels[..., 3].sum() == 255 * inside[..., 3].size and not is_marked(tile)


@pytest.mark.parametrize(
    ("kind", "place"),
    [("coasts", (-120.47, 34.45)), ("states", (-120.0, 39.0)), ("borders", (-117.12, 32.53))],
    ids=["Point Conception", "Lake Tahoe", "Tijuana"],
)
def test_lines_pass_through_known_places(site, kind, place):
    x, y = on_map(*place)
    lines = site.json(f"api/lines/6/{x // 512:.0f}/{y // 512:.0f}", **site.newest(REAL))[kind]
    points = np.concatenate([np.reshape(steps, (-1, 2)).cumsum(axis=0) / 4 for steps in lines])
    assert np.hypot(*(points - (x % 512, y % 512)).T).min() < 4  # 2 km


def test_a_loop_has_the_scans_of_its_hours(site):
    def minutes(layer, **parameters):
        return [frame["time"][14:19] for frame in site.json("api/frames", layer=layer, **parameters)]

    assert minutes(SIMULATED) == ["00:00", "01:00", "02:00", "03:00", "04:00"]
    assert minutes(SIMULATED, hours=0.02, until="2025-09-10 20:03:30") == ["02:00", "03:00"]
    assert minutes(SIMULATED, platform="G17") == minutes(SIMULATED, until="2020-01-01") == []
    assert minutes("SUVI-L1b-Fe171") == ["00:00", "01:00"]  # without the short exposure


def test_each_of_noaas_flashes_is_placed(site):
    found = site.json("api/flashes", **site.newest("GLM-L2-LCFA", platform="G18"))
    with h5py.File(only(site.archive, "*GLM*G18*")) as file:
        flashes = np.column_stack(on_map(file["flash_lon"][()], file["flash_lat"][()]))
    assert (found["count"], found["simulated"]) == (34, False)
    assert np.abs(np.reshape(found["points"], (-1, 1, 2)) - flashes).max(axis=2).min(axis=0).max() < 2.1


def test_lightning_lies_only_over_the_scans_of_its_time(site):
    counts = [site.json("api/flashes", layer=SIMULATED, time=f"2025-09-10T20:0{minute}")["count"] for minute in (0, 4)]
    assert counts[0] == 0 < counts[1]


def test_plots_have_noaas_values(site):
    electrons = site.json("api/plot", plot="SEIS-L1b-MPSH")
    xray = site.json("api/plot", plot="EXIS-L1b-SFXR", until="2024-01-01")
    with xarray.open_dataset(only(site.archive, "*MPSH*"), engine="h5netcdf", decode_times=False) as file:
        assert electrons["columns"][2] == pytest.approx(file.DiffElectronFluxes[:, :, 2].mean(axis=1).values, rel=1e-5)
        assert electrons["columns"][0][0] == pytest.approx(1500508800, abs=1)
    with h5py.File(only(site.archive, "*SFXR*s2023*")) as file:
        assert xray["columns"][2] == pytest.approx(file["irradiance_xrsb1"][()], rel=1e-6)
    assert not electrons["simulated"] and not xray["simulated"]
    assert np.mean(site.json("api/plot", plot="MAG-L1b-GEOF")["columns"][4]) == pytest.approx(97.9, abs=0.1)


def test_every_picture_has_a_latest_address_and_the_simulated_say_so(site):
    index = site.json("api/index")
    marked = {name: is_marked(site.image(f"latest/{name}.png", size=500)) for name in index["plots"]}
    for layer in index["layers"]:
        picture = site.image(f"latest/{layer['id']}.png", size=500, platform=layer["platform"])
        assert np.asarray(picture)[40:500, 300:600].std() > 1
        if not layer["id"].startswith("SUVI"):  # which is itself of that colour
            assert is_marked(picture) == (layer["platform"] == "G16"), layer
    assert [name for name in marked if not marked[name]] == ["SEIS-L1b-MPSH", "SEIS-L1b-MPSH/2MeV"]
    assert site.get(f"latest/{REAL}.png").headers["Cache-Control"] == "no-cache"


@pytest.mark.parametrize("layer", [SIMULATED, "ABI-L1b-RadM2/true-colour"])
def test_a_simulated_tile_says_so(site, layer):
    frame = site.newest(layer)
    left, top, *_ = site.json("api/picture", **frame)["box"]
    tile = site.image(f"tiles/0/{left // 32768:.0f}/{top // 32768:.0f}.png", **frame)
    assert is_marked(tile)


def test_the_animation_has_each_scan(site):
    frames = [
        np.asarray(each.convert("RGB"), int)
        for each in ImageSequence.Iterator(site.image(f"animation/{SIMULATED}.gif", size=300))
    ]
    last = np.asarray(site.image(f"latest/{SIMULATED}.png", size=300))
    assert len(frames) == 5 and len({each.tobytes() for each in frames}) == 5
    assert np.abs(frames[-1] - last).mean() < 1
    assert is_marked(site.image(f"animation/{SIMULATED}.gif", size=300))


@pytest.mark.parametrize(
    ("path", "status", "message"),
    [
        ("latest/ABI-L1b-RadM1/C17.png", 404, "no such picture"),
        ("latest/ABI-L1b-RadF/C13.png", 404, "no such picture yet"),
        (f"latest/{REAL}.png?size=100000", 400, "size must be a number from 64 to 1400"),
        (f"latest/{REAL}.png?left=9&right=3", 400, "must be less than"),
        (f"tiles/7/0/0.png?layer={REAL}", 400, "z must be"),
        (f"tiles/1/0/2.png?layer={REAL}", 400, "y must be"),
        (f"tiles/1/0/0.png?layer={REAL}&time=2001-01-01", 404, "no scan at that time"),
        (f"api/frames?layer={REAL}&hours=nan", 400, "hours must be"),
        (f"api/frames?layer={REAL}&until=01/02/2026", 400, "ambiguous"),
    ],
)
def test_mistakes(site, path, status, message):
    assert message in site.get(path, status).json()["description"]
