import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from grbstation.config.archive import DeliverySettings, HookSettings, RetentionSettings
from grbstation.config.destination import Destination, parse_destination


@pytest.mark.parametrize(
    ("section", "text", "key", "value"),
    [
        (RetentionSettings, "{max_age: 7 days, min_free: 10 GB}", "min_free", 10**10),
        (HookSettings, "command: [pqinsert, -s, 3, {path}]", "command", ("pqinsert", "-s", "3", "{path}")),
        (HookSettings, "command: [/bin/true]", "command", ("/bin/true",)),
        (DeliverySettings, "{destination: out, key_file: key}", "destination", "{folder}/out"),
        (DeliverySettings, "{destination: 'SFTP://Me@Host:22/a b/'}", "destination", "sftp://Me@host/a%20b"),
        (DeliverySettings, "{destination: /out, data_version: 006}", "data_version", "006"),
    ],
)
def test_settings_survive_the_trip_to_a_child_process(tmp_path, section, text, key, value):
    settings = section.model_validate(yaml.safe_load(text), context={"folder": tmp_path})
    assert getattr(settings, key) == (value.format(folder=tmp_path) if isinstance(value, str) else value)
    assert section.model_validate(settings.model_dump(mode="json")) == settings


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("pqinsert {path}", "as a list"),
        ([], "needs a program"),
        (["x", "{file}"], "unknown placeholder"),
        (["{path}"], "name"),
    ],
)
def test_a_bad_command_is_refused(command, message):
    with pytest.raises(ValidationError, match=message):
        HookSettings(command=command)


@pytest.mark.parametrize(
    "destination",
    [
        *(
            "ftp://me:hunter2@host/in",
            "sftp://me:hunter2/x@host",
            "ftp://me:12/hunter2@host",
            "ftp://me%3Ahunter2@host",
        ),
        *("me:hunter2@host:/in", "ftp://host/in?password=hunter2", "https://me:hunter2@host", "ftp://host:hunter2"),
        *("ftp:/me:hunter2@host", "ftp://host/a%0D%0ADELE%20hunter2"),
    ],
)
def test_a_destination_with_a_secret_is_refused_without_showing_it(destination):
    with pytest.raises(ValidationError) as caught:
        DeliverySettings(destination=destination)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "path"),
    [
        *(("sftp://h/in", "/in"), ("sftp://h/~/in", "in"), ("sftp://h", ""), ("sftp://[::1]:2222/", "/")),
        *(("ftp://h/in/", "in"), ("ftp://h//in", "/in"), ("file:///a%20b", "/a b")),
    ],
)
def test_paths_on_a_server(text, path):
    assert parse_destination(text).path == path


@given(
    st.sampled_from(["sftp", "ftp"]),
    st.from_regex(r"/?[a-z %@#?:é]{1,5}(/[a-z~]{1,3})?", fullmatch=True),
    st.sampled_from(["host", "::1"]),
    st.integers(1, 65_535),
    st.text("ab@/ ", max_size=4),
)
def test_an_address_reads_back(scheme, path, host, port, user):
    destination = Destination(scheme, path, host, port, user)
    assert parse_destination(str(destination)) == destination
