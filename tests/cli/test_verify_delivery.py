import pytest

from grbstation.delivery.reply import read_reply
from tests.support import grbstation


def test_nasas_samples_are_read_and_answered(shared, tmp_path):
    samples = sorted((shared / "reference/delivery").glob("*.PDR"))
    done = grbstation("verify-delivery", *samples, "--reply-folder", tmp_path, check=False)
    assert done.returncode == 1
    assert "from 'ASTER_FTP': 0 of 8 files verified, file groups: 4, XAR entries: 4" in done.stdout
    replies = [read_reply((tmp_path / f"{sample.stem}.PAN").read_bytes()) for sample in samples]
    assert [len(reply.outcomes) for reply in replies] == [2, 6, 8]


def test_a_file_that_is_no_record_gets_a_pdrd(tmp_path):
    (tmp_path / "a.pdr").write_bytes(bytes(range(255, 0, -1)))
    done = grbstation("verify-delivery", tmp_path / "a.pdr", check=False)
    assert (done.returncode, "INVALID PVL STATEMENT (line 1" in done.stderr) == (1, True)
    assert (tmp_path / "a.PDRD").read_text() == 'MESSAGE_TYPE = "SHORTPDRD";\nDISPOSITION = "INVALID PVL STATEMENT";\n'


@pytest.mark.parametrize(("name", "message"), [("a.PDR", "No such file"), ("a.PAN", "is a reply"), (".", "not a file")])
def test_a_wrong_argument_writes_nothing(tmp_path, name, message):
    assert message in grbstation("verify-delivery", tmp_path / name, check=False).stderr
    assert not list(tmp_path.iterdir())
