"""A real Prometheus, on the real daemon, with the files in config/."""

import json
import re
import shutil
import subprocess
import urllib.parse
import urllib.request
from contextlib import suppress

import pytest
import yaml

from grbstation.station.supervisor.monitor.metrics import METRICS
from tests.support import ROOT, free_port, need_program, wait_for

CONFIG = ROOT / "config"
RULES = yaml.safe_load((CONFIG / "prometheus-alerts.yml").read_text())["groups"][0]["rules"]
PANELS = json.loads((CONFIG / "grafana-dashboard.json").read_text())["panels"]
QUERIES = [target["expr"] for panel in PANELS if panel["type"] != "row" for target in panel["targets"]]


def promtool(*arguments, **options):
    done = subprocess.run([need_program("promtool", "prometheus"), *arguments], capture_output=True, **options)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()


@pytest.fixture(scope="module")
def prometheus(station, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("prometheus"), free_port()
    shutil.copy(CONFIG / "prometheus-alerts.yml", folder)
    sample = (CONFIG / "prometheus.yml").read_text()
    (folder / "prometheus.yml").write_text(sample.replace("15s", "1s").replace(":9474", f":{station.port}"))
    options = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address=127.0.0.1:{port}"]

    def ask(call, **query):
        url = f"http://127.0.0.1:{port}/api/v1/{call}?{urllib.parse.urlencode(query)}"
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=30) as reply:
            return json.load(reply)["data"]

    def scraped():
        with suppress(OSError):
            return ask("query", query="count_over_time(grbstation_build_info[5m]) >= 2")["result"]

    with subprocess.Popen([need_program("prometheus", "prometheus"), *options], cwd=folder) as process:
        try:
            wait_for(scraped, 120)
            yield ask
        finally:
            process.kill()


def test_promtool_passes_the_metrics_the_rules_and_their_tests(station):
    promtool("check", "metrics", input=station.get("/metrics"))
    promtool("check", "config", CONFIG / "prometheus.yml")
    promtool("test", "rules", CONFIG / "prometheus-alerts.test.yml")
    tests = yaml.safe_load((CONFIG / "prometheus-alerts.test.yml").read_text())["tests"]
    fired = {case["alertname"] for test in tests for case in test["alert_rule_test"] if case.get("exp_alerts")}
    assert fired == {rule["alert"] for rule in RULES}


def test_every_dashboard_query_returns_data(station, prometheus):
    assert len(QUERIES) > 20
    for query in QUERIES:
        # This station has neither stage, so the writer stands in. The next test checks the names.
        query = re.sub(r'stage="(backfill|imagery)", (kind|queue)=~?"[^"]+"', 'stage="writer"', query)
        query = query.replace("$instance", f"127.0.0.1:{station.port}").replace("$__rate_interval", "1m")
        wait_for(lambda query=query: prometheus("query", query=query)["result"], 30)


def test_the_rules_run_and_name_what_exists(prometheus):
    wait_for(lambda: all(rule["health"] == "ok" for rule in prometheus("rules")["groups"][0]["rules"]))
    text = " ".join(rule["expr"] for rule in RULES)
    assert set(re.findall(r"grbstation_\w+", text)) <= set(prometheus("label/__name__/values"))
    # This station has no radio and no delivery, so the names of counters are looked for in the source.
    source = " ".join(path.read_text() for path in (ROOT / "grbstation").rglob("*.py"))
    for choices in re.findall(r'(?:kind|queue)=~?"([^"]+)"', " ".join([text, *QUERIES])):
        for choice in re.split(r"\|(?![^(]*\))", choices):
            assert re.search('"' + choice.replace(".*", r"\w*") + '"', source), choice


def test_the_figures_are_those_of_the_recording(station):
    def near(name, value, error, **labels):
        wait_for(lambda: abs(station.metric(f"grbstation_{name}", **labels) - value) <= error)

    near("esn0_db", 8.5, 0.4)
    near("frequency_offset_hertz", -137e3, 1e3)
    near("source_state", 1, 0, source="<b>dish&", state="receiving")
    near("source_state", 1, 0, source="lhcp", state="no_input")
    near("product_completeness_ratio", 1, 0, product="ABI-L1b-RadM1", band="13")
    near("xray_flux_watts_per_square_meter", 1.89e-6, 1e-8, band="long")
    near("stage_up", 1, 0, stage="source/lhcp")
    series = [(each.name, *sorted(each.labels.items())) for each in station.samples()]
    assert len(series) == len(set(series))


def test_the_manual_names_every_metric_and_alert():
    manual = (ROOT / "docs/monitoring.md").read_text()
    assert [name for name in [*METRICS, *(rule["alert"] for rule in RULES)] if f"`{name}`" not in manual] == []
