"""Delivery to a bucket. An object appears only when it is whole, so it needs no partial name."""

import base64
import hashlib
import posixpath
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from itertools import chain, islice
from typing import Any

from botocore.exceptions import NoCredentialsError

from grbstation import s3
from grbstation.config.archive import DeliverySettings
from grbstation.config.destination import PASSWORD_VARIABLE, Destination
from grbstation.delivery.login import find_login
from grbstation.delivery.transport import AccessError, TransferError, Transport

_PART_BYTES = 8 << 20  # S3 wants 5 MiB or more
_ATTEMPTS = 2  # the sender has its own pauses
_REFUSED_LOGINS = ("InvalidAccessKeyId", "SignatureDoesNotMatch", "AccessDenied", "ExpiredToken", "InvalidToken")


def _parts(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The last, which may be empty, comes only once the chunks have ended without an error."""
    part = bytearray()
    for chunk in chunks:
        if len(part) >= _PART_BYTES:
            yield bytes(part)
            part.clear()
        part += chunk
    yield bytes(part)


def _body(part: bytes) -> dict[str, Any]:
    """The server checks the MD5, and refuses what was damaged on the way."""
    return {"Body": part, "ContentMD5": base64.b64encode(hashlib.md5(part, usedforsecurity=False).digest()).decode()}


class S3Transport(Transport):
    _errors = (*s3.ERRORS, OSError, ValueError)

    def __init__(self, destination: Destination, settings: DeliverySettings) -> None:
        self.folder = "/" + destination.path.strip("/")
        self._bucket = destination.host
        keys = None
        if destination.user:
            key_id, self._secret = find_login(destination, settings.password_file)
            if not self._secret:
                raise AccessError(f"put the secret key in a password file, {PASSWORD_VARIABLE} or ~/.netrc")
            keys = key_id, self._secret
        try:
            self._client = s3.open_client(settings.endpoint, settings.timeout, _ATTEMPTS, keys)
            self._client.list_objects_v2(Bucket=self._bucket, Prefix=self._key("."), MaxKeys=1)
        except NoCredentialsError:
            raise AccessError(
                "there are no keys: write s3://KEY_ID@bucket and give a password file, "
                "or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            ) from None
        except self._errors as error:
            kind = AccessError if s3.code_of(error) in _REFUSED_LOGINS else TransferError
            raise kind(f"cannot list the bucket {self._bucket}: {self._safe(s3.describe(error))}") from None

    def close(self) -> None:
        self._client.close()

    def put(self, name: str, chunks: Iterable[bytes]) -> None:
        with self._explained(f"cannot store {name}"):
            self._write(name, chunks)

    def _key(self, path: str) -> str:
        return posixpath.normpath(posixpath.join(self.folder, path)).lstrip("/")

    def _place(self, name: str) -> dict[str, str]:
        return {"Bucket": self._bucket, "Key": self._key(name)}

    def _write(self, name: str, chunks: Iterable[bytes]) -> int:
        parts, place = _parts(chunks), self._place(name)
        first = list(islice(parts, 2))
        if len(first) == 1:
            self._client.put_object(**place, **_body(first[0]))
            return len(first[0])
        with suppress(*s3.ERRORS):  # a killed sender's parts would be paid for until they are dropped
            for old in self._client.list_multipart_uploads(Bucket=self._bucket, Prefix=place["Key"]).get("Uploads", ()):
                if old["Key"] == place["Key"]:
                    self._client.abort_multipart_upload(**place, UploadId=old["UploadId"])
        place["UploadId"] = self._client.create_multipart_upload(**place)["UploadId"]
        try:
            sent, size = [], 0
            for number, part in enumerate(chain(first, parts), start=1):
                tag = self._client.upload_part(**place, PartNumber=number, **_body(part))["ETag"]
                sent.append({"PartNumber": number, "ETag": tag})
                size += len(part)
            self._client.complete_multipart_upload(**place, MultipartUpload={"Parts": sent})
        except BaseException:
            with suppress(*s3.ERRORS):
                self._client.abort_multipart_upload(**place)
            raise
        return size

    def _size(self, name: str) -> int | None:
        try:
            return int(self._client.head_object(**self._place(name))["ContentLength"])
        except s3.ERRORS as error:
            if s3.code_of(error) not in ("404", "NoSuchKey"):
                raise
        return None

    def _rename(self, old: str, new: str) -> None:
        self._client.copy_object(**self._place(new), CopySource=self._place(old))
        self._remove(old)

    def _remove(self, name: str) -> None:
        try:
            self._client.delete_object(**self._place(name))
        except s3.ERRORS as error:
            if not s3.code_of(error):  # a refusal is no trouble, but silence is
                raise

    def _names(self, folder: str) -> Iterator[str]:
        prefix = f"{self._key(folder)}/".lstrip("/")
        for page in self._client.get_paginator("list_objects_v2").paginate(
            Bucket=self._bucket, Prefix=prefix, Delimiter="/"
        ):
            yield from (each["Key"].removeprefix(prefix) for each in page.get("Contents", ()))

    def _read(self, path: str, max_bytes: int) -> bytes:
        with closing(self._client.get_object(**self._place(path))["Body"]) as body:
            return body.read(max_bytes)
