"""Our records and replies against NASA Cumulus's own PVL library."""

import json
import subprocess
from datetime import UTC, datetime

import pytest

from grbstation.delivery.record import FileGroup, FileSpec, Record, write_record
from grbstation.delivery.reply import Outcome, Reply, read_reply, write_reply
from tests.archive.samples import publish_minutes
from tests.delivery.servers import deliver
from tests.support import ROOT, need, need_program

PARSE = """
const plain = (block) => block.store.map(([key, item]) => [key, item.store ? plain(item) : item.value]);
console.log(JSON.stringify(plain(pvl.pvlToJS(input))));
"""
WRITE = """
const root = new pvl.models.PVLRoot();
for (const [key, value] of JSON.parse(input)) {
  const kind = key === 'TIME_STAMP' ? 'PVLDateTime' : typeof value === 'number' ? 'PVLNumeric' : 'PVLTextString';
  root.add(key, new pvl.models[kind](value));
}
process.stdout.write(pvl.jsToPVL(root));
"""


def cumulus(script, data):
    node = need_program("node", "nodejs")
    need((ROOT / "tests/node_modules/@cumulus/pvl").is_dir(), "run `npm install --prefix tests --no-package-lock`")
    start = "const pvl = require('@cumulus/pvl'), input = require('fs').readFileSync(0, 'utf8');"
    return subprocess.check_output([node, "-e", start + script], input=data, cwd=ROOT / "tests")


def only_spec(parsed):
    return dict(dict(dict(parsed)["OBJECT"])["OBJECT"])


@pytest.mark.parametrize("server", ["folder"], indirect=True)
def test_cumulus_parses_a_delivered_record(catalogue, server):
    files = publish_minutes(catalogue, 2)
    deliver(catalogue, server.settings())
    parsed = json.loads(cumulus(PARSE, server.records()[0].read_bytes()))
    assert parsed[:2] == [["ORIGINATING_SYSTEM", "GRBSTATION"], ["TOTAL_FILE_COUNT", 2]]
    for (_, group), path in zip(parsed[2:], files, strict=True):
        assert group[:2] == [["DATA_TYPE", "ABI-L1b-RadM1"], ["DATA_VERSION", "001"]]
        assert dict(group[2][1]) == {
            "DIRECTORY_ID": str(server.folder.resolve()),
            "FILE_ID": path.name,
            "FILE_TYPE": "SCIENCE",
            "FILE_SIZE": 1000,
            "FILE_CKSUM_TYPE": "MD5",
            "FILE_CKSUM_VALUE": subprocess.check_output(["md5sum", path], text=True)[:32],
        }


@pytest.mark.parametrize(
    ("directory", "kind", "checksum", "expected"),
    [
        ("/in", "MD5", "12345678901234567890123456789012", "12345678901234567890123456789012"),
        ("/home/a@b/in (new)~", "MD5", "0a" * 16, "0a" * 16),
        ("2026-03-01", "CKSUM", "4208254019", 4208254019),
    ],
)
def test_values_keep_their_types_when_the_ingest_task_drops_double_quotes(directory, kind, checksum, expected):
    record = Record("S", (FileGroup("T", "001", (FileSpec(directory, "a.nc", 5, kind, checksum),)),))
    spec = only_spec(json.loads(cumulus(PARSE, write_record(record).replace(b'"', b""))))
    assert (spec["DIRECTORY_ID"], spec["FILE_CKSUM_VALUE"]) == (directory, expected)


def test_cumulus_parses_our_long_pan():
    reply = Reply("LONGPAN", (Outcome("CHECKSUM VERIFICATION FAILURE", "a.nc", ""),))
    assert json.loads(cumulus(PARSE, write_reply(reply, datetime(2026, 3, 1, tzinfo=UTC)))) == [
        ["MESSAGE_TYPE", "LONGPAN"],
        ["NO_OF_FILES", 1],
        ["FILE_DIRECTORY", ""],
        ["FILE_NAME", "a.nc"],
        ["DISPOSITION", "CHECKSUM VERIFICATION FAILURE"],
        ["TIME_STAMP", "2026-03-01T00:00:00.000Z"],
    ]


ERROR = """Invalid "checksum" for 'b.nc'; expected = 1\n    at verify (index.js:1)"""
STAMP = ("TIME_STAMP", "2026-03-01T12:00:00Z")


@pytest.mark.parametrize(
    ("statements", "refusals"),
    [
        ([("MESSAGE_TYPE", "SHORTPAN"), ("DISPOSITION", "SUCCESSFUL"), STAMP], {}),
        ([("MESSAGE_TYPE", "SHORTPAN"), ("DISPOSITION", "FAILED"), STAMP], {"a.nc": "FAILED", "b.nc": "FAILED"}),
        ([("MESSAGE_TYPE", "SHORTPDRD"), ("DISPOSITION", 'no "x"')], {"a.nc": 'no "x"', "b.nc": 'no "x"'}),
        (
            [
                *(("MESSAGE_TYPE", "LONGPAN"), ("NO_OF_FILES", 2)),
                *(("FILE_DIRECTORY", "/in"), ("FILE_NAME", "b.nc"), ("DISPOSITION", ERROR), STAMP),
                *(("FILE_DIRECTORY", "/in"), ("FILE_NAME", "a.nc"), ("DISPOSITION", "SUCCESSFUL"), STAMP),
            ],
            {"b.nc": ERROR},
        ),
    ],
)
def test_we_read_the_replies_that_cumulus_writes(statements, refusals):
    assert read_reply(cumulus(WRITE, json.dumps(statements).encode())).refusals([["a.nc"], ["b.nc"]]) == refusals
