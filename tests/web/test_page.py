"""The viewer in Chromium, behind a real proxy."""

import io
import shutil
import subprocess
from urllib.parse import parse_qs

import h5py
import numpy as np
import pytest
from PIL import Image
from selenium.webdriver import ActionChains

from grbstation.archive.rebuild import rebuild
from tests.archive.samples import noaa_name
from tests.readers.station import only
from tests.station.supervisor.monitor.test_page import browser, each, text  # noqa: F401
from tests.support import free_port, need_program, wait_for
from tests.web.serving import Site, serving

NGINX = """daemon off; master_process off; pid nginx.pid; events {}
http {
  access_log off;
  client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
  server {
    listen 127.0.0.1:PORT;
    location /weather/ {
      proxy_pass TARGET;
      proxy_buffering off;
      proxy_set_header Host $http_host;
      proxy_set_header X-Forwarded-Proto $scheme;
      proxy_set_header X-Forwarded-Prefix /weather;
    }
  }
}"""


@pytest.fixture(scope="module")
def proxy(site, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("nginx"), free_port()
    (folder / "nginx.conf").write_text(NGINX.replace("PORT", str(port)).replace("TARGET", site.url))
    with subprocess.Popen([need_program("nginx", "nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as nginx:
        wait_for((folder / "nginx.pid").exists)
        yield Site(f"http://127.0.0.1:{port}/weather/", site.archive)
        nginx.terminate()


@pytest.fixture
def page(browser):  # noqa: F811
    browser.get_log("browser")
    yield browser
    complaints = browser.get_log("browser")
    browser.get("about:blank")
    assert complaints == []


def visit(page, site, view="", width=1200):
    screen = {"width": width, "height": 760, "deviceScaleFactor": 1 if width > 500 else 2, "mobile": width < 500}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    page.get("about:blank")
    page.get(f"{site.url}#{view}")
    wait_for(lambda: text(page, "#subtitle, #plots h2"))


def click(page, selector):
    page.find_element("css selector", selector).click()


def address(page):
    return {key: value for key, [value] in parse_qs(page.current_url.partition("#")[2]).items()}


def shown_tiles(page):
    return each(page, ".leaflet-layer[style*='opacity: 1'] img.leaflet-tile-loaded", "e.src")


def screen(page):
    return np.asarray(Image.open(io.BytesIO(page.get_screenshot_as_png())).convert("RGB"), int)


def test_noaas_scan_is_chosen_read_zoomed_and_bookmarked(page, proxy):
    visit(page, proxy)
    click(page, "#groups [aria-label='Mesoscale 1']")
    wait_for(lambda: text(page, "#subtitle") == "GOES-17 · 2019-10-27 20:00:27 UTC")
    click(page, "#layers [aria-label='Clean infrared, 10.3 µm']")
    wait_for(lambda: text(page, "#title") == "Mesoscale 1: Clean infrared, 10.3 µm")
    assert text(page, "#simulated") == "" and text(page, "#ticks").split() == ["180", "220", "260", "320"]
    assert screen(page)[200:550, 500:950].std() > 15
    ActionChains(page).move_to_element(page.find_element("id", "map")).perform()
    latitude, longitude = wait_for(lambda: "°" in text(page, "#place") and text(page, "#place")).split()
    assert (float(latitude[:-2]), float(longitude[:-2])) == pytest.approx((36.68, 120.58), abs=0.05)
    assert " K · " in text(page, "#value")

    assert "view" not in address(page)
    click(page, ".leaflet-control-zoom-in")
    wait_for(lambda: "view" in address(page) and "/weather/tiles/4/" in "".join(shown_tiles(page)))
    bookmark = address(page)
    visit(page, proxy, page.current_url.partition("#")[2])
    assert "Clean infrared" in text(page, "#title")
    click(page, "#layers [aria-label='Blue, 0.47 µm']")
    wait_for(lambda: address(page) == bookmark | {"layer": "ABI-L1b-RadM1/C01"})
    assert each(page, "#status", "e.href") == ["http://127.0.0.1:9474/"]
    assert proxy.json("stac")["links"][0]["href"] == f"{proxy.url}stac"


def test_a_loop_steps_plays_and_is_downloaded(page, proxy):
    visit(page, proxy, "layer=ABI-L1b-RadM2/C13")
    assert "20:04:00" in text(page, "#subtitle") and "flashes" in text(page, "#subtitle")
    assert text(page, "#simulated") == "SIMULATED DATA"
    lit = screen(page)
    click(page, "#lightning")
    wait_for(lambda: "flashes" not in text(page, "#subtitle"))
    assert np.abs(lit - screen(page))[200:600, 400:1100].any(axis=2).sum() > 50
    click(page, "#back")
    wait_for(lambda: "20:03:00" in text(page, "#subtitle") and address(page).get("time") == "2025-09-10T20:03:00.000Z")
    assert all("20%3A03%3A00" in tile for tile in shown_tiles(page))
    click(page, "#play")
    seen = set()
    wait_for(lambda: seen.add(text(page, "#subtitle")[21:29]) or len(seen) == 5)
    click(page, "#play")
    wait_for(lambda: "play" not in address(page))
    click(page, "#save summary")
    animation, picture, file, _ = (href.removeprefix(proxy.url) for href in each(page, "#save a", "e.href"))
    assert (proxy.image(animation).n_frames, proxy.image(picture).format) == (5, "PNG")
    assert proxy.get(file).content[:4] == b"\x89HDF"


def test_a_phone_shows_the_sun_and_the_plots(page, proxy):
    def overflowing():
        return [
            name
            for name in each(
                page, "aside *, #player > *, article", "e.getBoundingClientRect().right > 360 && e.outerHTML"
            )
            if name
        ]

    visit(page, proxy, "layer=SUVI-L1b-Fe171", width=360)
    red, _, blue = screen(page)[600:800, 300:420].mean(axis=(0, 1))
    assert red > 60 + blue and not overflowing()
    click(page, "#group option:last-child")
    wait_for(lambda: len(each(page, ".uplot", "1")) == 5)
    assert text(page, "#plots h2").startswith("X-rays: M4.") and not overflowing()
    assert each(page, "#plots .simulated", "!e.hidden") == [True, True, False, False, True]


def test_new_scans_are_taken_up_and_a_sector_that_moves_is_followed(page, shared, tmp_path):
    source = only(shared / "reference/noaa", "*C13*")
    shutil.copyfile(source, tmp_path / noaa_name(0))
    rebuild(tmp_path)
    with serving(tmp_path) as site:
        visit(page, site)
        with h5py.File(shutil.copyfile(source, tmp_path / noaa_name(60)), "r+") as file:
            file["x"].attrs["add_offset"] -= 0.084
        rebuild(tmp_path)
        wait_for(lambda: "12:01:00" in text(page, "#subtitle") and text(page, "#count") == "Scan 2 of 2")
        wait_for(lambda: screen(page)[200:550, 500:950].mean() > 60)
        page.get("about:blank")
