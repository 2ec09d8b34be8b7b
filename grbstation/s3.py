"""Clients for S3, and its errors in plain words. botocore is slow to load, so only what needs it imports this."""

from typing import Any

import botocore.session
import urllib3
from botocore import UNSIGNED
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

ERRORS = (BotoCoreError, ClientError, urllib3.exceptions.HTTPError)
_DEFAULT_REGION = "us-east-1"  # NOAA's; S3 redirects a request for a bucket elsewhere


def open_client(
    endpoint: str | None, timeout_s: float, attempts: int, keys: tuple[str, str] | None = None, anonymous: bool = False
) -> Any:
    """Without `keys` it takes AWS's variables and files. `attempts` are for each request, with pauses that grow."""
    session = botocore.session.get_session()
    options: dict[str, Any] = {
        "connect_timeout": timeout_s,
        "read_timeout": timeout_s,
        "retries": {"mode": "standard", "total_max_attempts": attempts},
        # The newer checksums are unknown to many servers that are not Amazon's.
        "request_checksum_calculation": "when_required",
        "response_checksum_validation": "when_required",
        "defaults_mode": "standard",
        "s3": {"addressing_style": "path" if endpoint else "auto"},
    }
    if anonymous:
        options["signature_version"] = UNSIGNED
    else:
        # It would otherwise call a cloud's metadata address, which nobody asked for.
        session.get_component("credential_provider").remove("iam-role")
    key_id, secret = keys or (None, None)
    return session.create_client(
        "s3",
        region_name=session.get_config_variable("region") or _DEFAULT_REGION,
        endpoint_url=endpoint,
        aws_access_key_id=key_id,
        aws_secret_access_key=secret,
        config=Config(**options),
    )


def code_of(error: BaseException) -> str:
    return str(error.response.get("Error", {}).get("Code", "")) if isinstance(error, ClientError) else ""


def describe(error: BaseException) -> str:
    said = error.response.get("Error", {}).get("Message", "") if isinstance(error, ClientError) else error
    text = ": ".join(filter(None, (code_of(error), str(said)))) or type(error).__name__
    return "".join(character if character.isprintable() else " " for character in text[:300])
