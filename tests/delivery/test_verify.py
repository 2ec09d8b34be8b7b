import os
import random
import subprocess

import pytest

from grbstation.delivery.record import FileGroup, FileSpec, Record, write_record
from grbstation.delivery.reply import read_reply
from grbstation.delivery.verify import NOT_FOUND, publish_reply, verify


@pytest.fixture
def inbox(tmp_path):
    (tmp_path / "secret").write_text("12345")
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"


def check(inbox, *specs, root=None):
    (inbox / "a.PDR").write_bytes(write_record(Record("S", tuple(FileGroup("T", "1", (spec,)) for spec in specs))))
    reply = verify(inbox / "a.PDR", root).reply
    return reply.message_type, [outcome.disposition for outcome in reply.outcomes]


@pytest.mark.parametrize("size", [0, 255, 256, 2_500_000])
@pytest.mark.parametrize(("kind", "program"), [("CKSUM", "cksum"), ("MD5", "md5sum"), ("SHA256", "sha256sum")])
def test_checksums_agree_with_the_systems_tools(inbox, size, kind, program):
    (inbox / "a").write_bytes(random.Random(size).randbytes(size))
    value = subprocess.check_output([program, inbox / "a"], text=True).split()[0]
    assert check(inbox, FileSpec("", "a", size, kind, value)) == ("SHORTPAN", ["SUCCESSFUL"])


def test_a_long_pan_gives_each_files_fault(inbox):
    (inbox / "a").write_text("12345")
    specs = [FileSpec("", "a", 5), FileSpec("", "a", 6), FileSpec("", "a", 5, "CKSUM", "1"), FileSpec("", "b", 5)]
    assert check(inbox, *specs) == (
        "LONGPAN",
        ["SUCCESSFUL", "POST-TRANSFER FILE SIZE CHECK FAILURE", "CHECKSUM VERIFICATION FAILURE", NOT_FOUND],
    )


@pytest.mark.parametrize("directory", ["data", "./data/", "/as/the/sender/sees/data", "D:\\in\\data", "{inbox}/data"])
def test_the_senders_folder_is_found_under_ours(inbox, directory):
    (inbox / "data").mkdir()
    (inbox / "data/a").write_text("12345")
    (inbox / "a").write_text("a namesake")
    assert check(inbox, FileSpec(directory.format(inbox=inbox), "a", 5))[0] == "SHORTPAN"


@pytest.mark.parametrize(
    ("directory", "name", "disposition"),
    [
        ("", "../secret", "INVALID FILE ID"),
        ("", "..\\secret", "INVALID FILE ID"),
        ("", "{outside}/secret", "INVALID FILE ID"),
        ("", "..", "INVALID FILE ID"),
        ("", "x" * 300, "INVALID FILE ID"),
        ("..", "secret", "INVALID DIRECTORY"),
        ("{outside}/inbox/..", "secret", "INVALID DIRECTORY"),
        ("{outside}", "secret", NOT_FOUND),
        ("x" * 300, "secret", NOT_FOUND),
        ("", "link", NOT_FOUND),
        ("up", "secret", NOT_FOUND),
        ("", "loop", NOT_FOUND),
        ("", "pipe", NOT_FOUND),
    ],
    ids=lambda value: value[:30],
)
def test_a_record_cannot_reach_outside_its_folder(inbox, directory, name, disposition):
    (inbox / "link").symlink_to("../secret")
    (inbox / "up").symlink_to("..")
    (inbox / "loop").symlink_to("loop")
    os.mkfifo(inbox / "pipe")
    spec = FileSpec(directory.format(outside=inbox.parent), name.format(outside=inbox.parent), 5)
    assert check(inbox, spec)[1] == [disposition]


def test_a_root_opens_that_folder(inbox):
    assert check(inbox, FileSpec(str(inbox.parent), "secret", 5), root=inbox.parent)[0] == "SHORTPAN"


def test_a_reply_replaces_the_earlier_one_and_follows_no_link(inbox):
    for name in ("a.PAN", ".a.PAN.part", "a.PDRD"):
        (inbox / name).symlink_to("../secret")
    check(inbox, FileSpec("", "absent", 5))
    path = publish_reply(verify(inbox / "a.PDR").reply, inbox / "a.PDR", inbox)
    assert read_reply(path.read_bytes()).outcomes[0].name == "absent"
    assert sorted(path.name for path in inbox.iterdir()) == ["a.PAN", "a.PDR"]
    assert (inbox.parent / "secret").read_text() == "12345"
