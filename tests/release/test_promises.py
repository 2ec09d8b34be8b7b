"""The two promises, held against what release 0.1.0 offered and wrote. Its files are never made again."""

import hashlib
import json
from pathlib import Path

import h5py
import numpy as np
import pytest

from grbstation.config.document import read_document
from grbstation.config.settings import Settings
from grbstation.station.supervisor.monitor.metrics import METRICS
from tests.release import interface
from tests.release.conftest import CONTENTS, RELEASE, packets, unpack
from tests.station.running import running, send_stream
from tests.support import free_port, grbstation, wait_for

RELEASED = json.loads((RELEASE / "interface.json").read_text())


def gone(kind, offered):
    assert RELEASED[kind]
    return sorted(set(RELEASED[kind]) - set(offered))


def test_commands_flags_settings_and_functions_are_kept():
    assert gone("commands", interface.commands()) == []
    assert gone("settings", interface.settings()) == []
    assert gone("python", interface.python_api()) == []
    assert gone("metric_names", (f"{name} {labels}".strip() for name, (labels, _) in METRICS.items())) == []


def test_routes_metrics_and_message_fields_are_kept(tmp_path):
    samples = tmp_path / "iq.cs8"
    grbstation("simulate", "-o", samples, "--product", "SFXR", "--seconds", "0.1", "--sample-rate", "12e6")
    offered = interface.of_a_running_station(tmp_path, packets("before") + packets("after"), samples)
    assert {kind: gone(kind, names) for kind, names in offered.items()} == {"routes": [], "metrics": [], "messages": []}


def only_keys_of(released, value):
    if isinstance(released, dict):
        return {key: only_keys_of(item, value[key]) for key, item in released.items()}
    return list(map(only_keys_of, released, value)) if isinstance(released, list) and released else value


@pytest.mark.parametrize("path", sorted(RELEASE.glob("settings/*.yaml")), ids=lambda path: path.stem)
def test_its_settings_mean_what_they_did(path):
    meant = json.loads(path.with_suffix(".json").read_text())
    settings = Settings.model_validate(read_document(path).content, context={"folder": Path("/etc/grbstation")})
    assert only_keys_of(meant, settings.model_dump(mode="json")) == meant


def test_its_spool_is_finished_exactly(tmp_path):
    unpack("spool.tar.xz", tmp_path / "out/.grbstation/spool")
    port = free_port()
    with running(tmp_path, {"sources": [{"type": "tcp", "listen": port}]}) as station:
        send_stream(port, packets("after"))
        wait_for(lambda: len(station.files()) == 4)
    for name, digests in CONTENTS["digests"].items():
        with h5py.File(*station.files(name)) as file:
            assert file.attrs["grbstation_completeness"] == 1
            for variable, digest in digests.items():
                assert hashlib.sha256(np.ascontiguousarray(file[variable][()])).hexdigest()[:16] == digest


def listing(archive):
    return only_keys_of(CONTENTS["listing"], json.loads(grbstation("list", "--archive", archive, "--json").stdout))


def test_its_catalogue_is_read_as_it_is_and_its_delivery_goes_on(released_archive):
    catalogue, outbox = released_archive / ".grbstation/catalogue.sqlite", released_archive.with_name("outbox")
    before = catalogue.read_bytes()
    assert listing(released_archive) == CONTENTS["listing"] and catalogue.read_bytes() == before
    grbstation("verify-delivery", *outbox.glob("*.PDR"), "--root", outbox)
    report = grbstation("deliver", "--archive", released_archive, "--to", outbox).stdout
    assert "2 sent" in report and "2 accepted" in report and "2 without a reply yet, 0 queued" in report
    assert listing(released_archive) == CONTENTS["listing"]
    assert sorted(path.name for path in outbox.glob("*.nc")) == sorted(CONTENTS["digests"])
