import json

import numpy as np

from grbstation.archive.announcements import file_announcement, report_announcement
from grbstation.archive.query import find_files
from grbstation.filters import Filter
from grbstation.product import Report
from tests.archive.samples import NOON, publish


def test_a_file_is_announced_as_it_is_listed(catalogue):
    entry = catalogue.find(publish(catalogue, completeness=0.25))
    topic, body = file_announcement(entry)
    (listed,) = find_files(catalogue.database, catalogue.archive, Filter(), None)
    assert topic == b"file.ABI-L1b-RadM1.C13"
    assert json.loads(body) == {"version": 1, "type": "file", **listed}
    assert (listed["start"], listed["completeness"], listed["size"]) == ("2026-03-01T12:00:00.000Z", 0.25, 1000)


def test_a_report_is_strict_json():
    values = {"flux_w_m2": float("nan"), "field_nt": np.array([1.5, np.inf])}
    assert report_announcement(Report("xray", NOON, values)) == (
        b"report.xray",
        b'{"version":1,"type":"report","kind":"xray","time":"2026-03-01T12:00:00.000Z",'
        b'"values":{"flux_w_m2":null,"field_nt":[1.5,null]}}',
    )
