import os

import pytest

from grbstation.config.archive import DeliverySettings
from grbstation.delivery.transport import AccessError
from tests.archive.samples import noaa_name, publish
from tests.delivery.servers import deliver
from tests.support import grbstation


@pytest.fixture
def settings(bucket, tmp_path):
    (tmp_path / "secret").write_text("secret\n")
    options = {"endpoint": bucket.endpoint, "password_file": tmp_path / "secret", "interval": 1e-6}
    return DeliverySettings(destination=f"s3://KEY@{bucket.name}/in/goes", **options)


def test_files_record_and_signal_arrive_and_the_reply_is_read(catalogue, bucket, settings, tmp_path):
    paths = [publish(catalogue), publish(catalogue, noaa_name(60), size=9_000_000)]  # the second goes in parts
    bucket.client.create_multipart_upload(Bucket=bucket.name, Key=f"in/goes/{paths[1].name}")  # of a killed sender
    assert deliver(catalogue, settings).counts["files_sent"] == 2
    assert "Uploads" not in bucket.client.list_multipart_uploads(Bucket=bucket.name)
    (tmp_path / "theirs/in/goes").mkdir(parents=True)
    for key, data in bucket.contents().items():
        (tmp_path / "theirs" / key).write_bytes(data)
    assert sorted(path.suffix for path in tmp_path.glob("theirs/in/goes/*")) == [".PDR", ".XFR", ".nc", ".nc"]
    (record,) = tmp_path.glob("theirs/in/goes/*.PDR")
    assert "2 of 2 files verified" in grbstation("verify-delivery", record, "--root", tmp_path / "theirs").stdout
    bucket.put(f"in/goes/{record.stem}.PAN", record.with_suffix(".PAN").read_bytes())
    counts = deliver(catalogue, settings).counts
    assert (counts["files_accepted"], counts["files_sent"]) == (2, 0)


@pytest.mark.parametrize("size", [1000, 17_000_000])
def test_a_file_that_has_changed_never_appears(catalogue, bucket, settings, size):
    publish(catalogue, size=size).write_bytes(bytes(size))
    assert deliver(catalogue, settings).counts["files_put_off"] == 1
    assert bucket.contents() == {} and "Uploads" not in bucket.client.list_multipart_uploads(Bucket=bucket.name)


def test_keys_come_from_aws_variables_and_their_absence_is_named(catalogue, bucket, monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    path = publish(catalogue)
    error = deliver(catalogue, DeliverySettings(destination=f"s3://{bucket.name}", endpoint=bucket.endpoint)).error
    assert isinstance(error, AccessError) and "there are no keys" in str(error)
    keys = {"AWS_ACCESS_KEY_ID": "a", "AWS_SECRET_ACCESS_KEY": "b", "AWS_ENDPOINT_URL": bucket.endpoint}
    grbstation("deliver", "--archive", catalogue.archive, "--to", f"s3://{bucket.name}", env=os.environ | keys)
    assert bucket.contents()[path.name] == path.read_bytes()
