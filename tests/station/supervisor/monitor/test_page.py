"""The status page in Chromium, on the real daemon."""

import json
import os
import re
import subprocess
import sys
import urllib.error

import numpy as np
import pytest
from selenium import webdriver

from tests.station.running import running
from tests.support import need_program, wait_for

FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
FLAGS += " disable-sync no-proxy-server disable-dev-shm-usage mute-audio"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    options = webdriver.ChromeOptions()
    options.binary_location = need_program("chromium", "chromium")
    for flag in [*FLAGS.split(), f"user-data-dir={tmp_path_factory.mktemp('chromium')}"]:
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(need_program("chromedriver", "chromium-driver"))) as browser:
        yield browser


def visit(browser, station, width=1280):
    screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get(station.url)
    wait_for(lambda: text(browser, ".state") and text(browser, "#stages"))


def each(browser, selector, value):
    return browser.execute_script(f"return [...document.querySelectorAll(arguments[0])].map((e) => {value})", selector)


def text(browser, selector):
    return " ".join(each(browser, selector, "e.checkVisibility() ? e.innerText : ''")).strip()


def reading(browser):
    shown = text(browser, ".esn0").replace("−", "-")
    return float(shown) if shown[-1:].isdigit() else float("nan")


def test_it_shows_the_signal_the_products_and_the_pictures(browser, station):
    visit(browser, station)
    wait_for(lambda: 8 < reading(browser) < 9 and "dB to spare" in text(browser, ".margin"))
    wait_for(lambda: "locked, receiving" in text(browser, ".state") and "QPSK 9/10" in text(browser, ".channel dl"))
    assert text(browser, ".threshold") == "needs 6.4"
    assert "G17 ABI-L1b-RadM1 band 13" in text(browser, "#products")
    assert "C1.8" in text(browser, "#station")
    blue = "e.getContext('2d').getImageData(0, 0, e.width, e.height).data.filter((v, i, all) => !(i % 4) "
    blue += "&& all[i + 2] > v + 100).length"
    wait_for(lambda: min(each(browser, ".channel:not(.framed) canvas, #history canvas", blue)) > 10)
    browser.execute_script("document.querySelector('.pictures').scrollIntoView()")
    wait_for(lambda: sum(width > 100 for width in each(browser, ".pictures img", "e.naturalWidth")) >= 2)
    fetched = browser.execute_script("return performance.getEntriesByType('resource').map((e) => e.name)")
    assert all(url.startswith(station.url) for url in fetched)
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


def test_it_fits_a_phone_and_its_buttons_work(browser, station):
    visit(browser, station, 360)
    wait_for(lambda: reading(browser) > 0)
    assert each(browser, "html", "e.scrollWidth <= innerWidth") == [True]
    assert each(browser, ".esn0", "e.offsetHeight")[0] > 90
    browser.execute_script(
        "const set = AudioParam.prototype.setTargetAtTime; window.targets = [];"
        "AudioParam.prototype.setTargetAtTime = function (...all) { targets.push(all[0]); set.apply(this, all); };"
    )
    for button in (".tone", "#dark", "[data-span=day]"):
        browser.find_element("css selector", button).click()
        assert each(browser, button, "e.ariaPressed")[0] == "true"
    wait_for(lambda: any(1200 < hertz < 1430 for hertz in browser.execute_script("return targets")))  # 8 to 9 dB
    wait_for(lambda: browser.execute_script("return performance.getEntries().some((e) => /day.json/.test(e.name))"))
    assert each(browser, "body", "getComputedStyle(e).backgroundColor") == ["rgb(11, 16, 24)"]


def test_names_stay_text(browser, station):
    visit(browser, station)
    assert text(browser, ".name") == "<b>dish& lhcp"
    status = json.loads(station.get("/status.json"))
    markup = '"><i>from the air</i>'
    for item in status["products"] + status["quicklooks"]:
        item |= {"platform": markup, "name": markup, "title": markup, "url": "icon.svg"}
    shown = browser.execute_async_script(
        "const [status, done] = arguments; import('./station.js').then((page) => { page.showStation(status);"
        "done([document.querySelectorAll('i, .name b').length, document.body.innerText]); });",
        status,
    )
    assert shown[0] == 0
    assert f"{markup} ABI-L1b-RadM1" in shown[1]
    inline = "document.body.append(Object.assign(document.createElement('script'), {text: 'window.ran = 1'}))"
    assert browser.execute_script(f"{inline}; return window.ran") is None
    assert "Content Security Policy" in str(browser.get_log("browser"))


def test_a_quicklook_is_served_by_its_key_alone(station):
    picture = json.loads(station.get("/status.json"))["quicklooks"][0]
    assert station.get("/" + picture["url"]).startswith(b"\x89PNG")
    for path in (f"/quicklooks/{picture['name']}", "/quicklooks/../../station.yaml", "/../site.py"):
        with pytest.raises(urllib.error.HTTPError, match="404"):
            station.get(path)


def test_the_meter_reads_below_lock_holds_its_peak_and_never_shows_an_old_reading(browser, shared, tmp_path):
    samples = np.fromfile(shared / "reference/streams/qpsk.sigmf-data", np.int8).astype(np.float32)
    # Noise as strong as the whole recording takes 8.5 dB down to about 0 dB.
    samples += np.random.default_rng(1).normal(0, samples.std(), len(samples))
    (samples * 16).astype(np.int16).tofile(tmp_path / "weak.cs16")
    source = {"type": "recording", "path": tmp_path / "weak.cs16", "sample_rate": 12e6, "loop": True}
    with running(tmp_path, {"sources": [source]}) as station:
        visit(browser, station, 360)
        wait_for(lambda: -2 < reading(browser) < 2 and "dB short" in text(browser, ".margin"), 120)
        wait_for(lambda: "too weak" in text(browser, ".state") and "undecodable frames" in text(browser, "#losses"))
    wait_for(lambda: "No answer from the station" in text(browser, "#alarm"))
    assert np.isnan(reading(browser))
    assert text(browser, ".best").endswith("dB")
    browser.find_element("css selector", ".reset").click()
    assert text(browser, ".best") == "Peak –"
    browser.get("about:blank")
    browser.get_log("browser")


def test_two_dishes_are_one_card_which_shows_a_phone(browser, tmp_path):
    signal = "--seconds 0.3 --product SFXR --esn0 5 --second-dish 5 --cable-delay 4 --bursts 20"
    command = [sys.executable, "-m", "grbstation", "simulate", "-o", tmp_path / "two.sigmf-meta", *signal.split()]
    subprocess.run(command, check=True, capture_output=True)
    source = {"type": "recording", "path": tmp_path / "two.sigmf-meta", "loop": True}
    with running(tmp_path, {"sources": [source]}) as station:
        visit(browser, station)
        wait_for(lambda: 7.5 < reading(browser) < 8.5 and len(each(browser, ".channel", "1")) == 1, 120)
        wait_for(lambda: re.search(r"combined\s+[45].\d dB \+ [45].\d dB", text(browser, ".channel dl")))
        wait_for(lambda: re.search(r"bursts \d+ dB above the signal, 6.\d MHz above", text(browser, ".channel dl")))
        purple = "e.getContext('2d').getImageData(0, 0, e.width, e.height).data.filter((v, i, all) => !(i % 4) "
        assert each(browser, ".spectrum", purple + "&& v > all[i + 1] + 60).length")[0] > 100
        assert 18 < station.metric("grbstation_interference_db") < 24
        assert station.metric("grbstation_interference_harmful") == 0
        assert station.metric("grbstation_dish_esn0_db", dish="1") == pytest.approx(5, abs=0.6)
    browser.get("about:blank")
    browser.get_log("browser")
