import pytest

from grbstation.delivery.verify import publish_reply, verify
from tests.archive.samples import publish_minutes
from tests.delivery.servers import deliver

in_folder = pytest.mark.parametrize("server", ["folder"], indirect=True)
ACCEPTED = 'MESSAGE_TYPE = "SHORTPAN";\nDISPOSITION = "SUCCESSFUL";\nTIME_STAMP = 2026-03-01T12:00:00.000Z;\n'
SETTLED = {"delivery_waiting": 0, "delivery_unanswered": 0, "delivery_failed": 0}


@pytest.fixture
def files(catalogue, server):
    files = publish_minutes(catalogue, 3)
    deliver(catalogue, server.settings())
    return files


def answer(server):
    for record in server.unanswered():
        publish_reply(verify(record).reply, record, record.parent)


def test_only_the_file_that_was_refused_is_sent_again(catalogue, server, files):
    (server.folder / files[1].name).write_bytes(bytes(1000))
    answer(server)
    counts = deliver(catalogue, server.settings()).counts
    assert (counts["files_accepted"], counts["files_refused"], counts["files_sent"]) == (2, 1, 1)
    assert server.listed(server.unanswered()) == [files[1].name]
    answer(server)
    assert deliver(catalogue, server.settings()).depths() == SETTLED
    assert (server.folder / files[1].name).read_bytes() == files[1].read_bytes()


def test_replies_are_found_in_another_folder_and_letter_case(catalogue, server, files):
    settings = server.settings(reply_folder="../pans")
    assert deliver(catalogue, settings).error is None
    (server.folder.parent / "pans").mkdir()
    (server.folder.parent / "pans" / f"{server.records()[0].stem}.pan").write_text(ACCEPTED)
    assert deliver(catalogue, settings).depths() == SETTLED


@in_folder
def test_one_bad_file_does_not_take_its_companions_down(catalogue, server, files):
    abandoned = 0
    while records := server.unanswered():
        for record in records:
            bad = files[0].name in server.listed([record])
            record.with_suffix(".PAN").write_text(ACCEPTED.replace("SUCCESSFUL", "FAILED") if bad else ACCEPTED)
        sender = deliver(catalogue, server.settings())
        abandoned += sender.losses["delivery_abandoned"]
    assert server.listed().count(files[0].name) == 3
    assert (abandoned, sender.depths()) == (1, SETTLED | {"delivery_failed": 1})


@in_folder
def test_a_long_pdrd_resends_all_and_blames_only_the_faulty_group(catalogue, server, files):
    dispositions = ("SUCCESSFUL", "INVALID DATA TYPE", "SUCCESSFUL")
    groups = "".join(f"DATA_TYPE = ABI-L1b-RadM1;\nDISPOSITION = {each};\n" for each in dispositions)
    server.records()[0].with_suffix(".PDRD").write_text(f"MESSAGE_TYPE = LONGPDRD;\nNO_FILE_GRPS = 3;\n{groups}")
    assert deliver(catalogue, server.settings(max_attempts=1)).losses["delivery_abandoned"] == 1
    assert server.listed(server.unanswered()) == [files[0].name, files[2].name]


@in_folder
def test_a_half_written_reply_is_read_again(catalogue, server, files):
    reply = server.records()[0].with_suffix(".PAN")
    reply.write_text(ACCEPTED[:40])
    counts = deliver(catalogue, server.settings()).counts
    assert (counts["replies_unreadable"], counts["files_accepted"], counts["files_sent"]) == (1, 0, 0)
    reply.write_text(ACCEPTED)
    assert deliver(catalogue, server.settings()).counts["files_accepted"] == 3


@in_folder
@pytest.mark.parametrize(("require_reply", "failed"), [(False, 0), (True, 3)])
def test_silence_is_a_refusal_only_if_a_reply_is_required(catalogue, server, files, require_reply, failed):
    settings = server.settings(reply_timeout=1e-6, require_reply=require_reply, max_attempts=1)
    assert deliver(catalogue, settings).depths() == SETTLED | {"delivery_failed": failed}
