"""Listing a bucket laid out as NOAA's are, and downloading from it."""

import hashlib
import re
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from pathlib import PurePosixPath
from typing import BinaryIO

from grbstation import s3
from grbstation.config.backfill import BucketAddress
from grbstation.counters import Counters
from grbstation.errors import StationError
from grbstation.noaa import layout
from grbstation.product import Identity

MAX_FILE_BYTES = 2_000_000_000  # the largest product, band 2's full disk, has about 450 MB
MAX_KEYS_AN_HOUR = 50_000  # mesoscale has 1,920
_REQUEST_ATTEMPTS = 4
_DOWNLOAD_ATTEMPTS = 3  # in a row that bring nothing
_CHUNK_BYTES = 1 << 18
_LEAST_BYTES_A_TIMEOUT = 1 << 12  # a server that trickles slower than this is taken for silent


class BucketError(StationError):
    """The bucket cannot be reached, or refused a request."""


class BadCopy(BucketError):
    """One file cannot be had, or is not what it should be."""


@dataclass(frozen=True, slots=True)
class Copy:
    """One of NOAA's files."""

    key: str
    identity: Identity
    size_bytes: int
    etag: str = ""

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.key).suffix


def newest_of_each(copies: list[Copy]) -> list[Copy]:
    """NOAA sometimes makes a product twice. Names that differ only in that time sort by it."""
    chosen = {
        (each.identity.start, each.identity.product, each.identity.band, each.identity.platform, each.suffix): each
        for each in sorted(copies, key=lambda each: each.name)
    }
    return sorted(chosen.values(), key=lambda each: (each.identity.start, each.name))


class Bucket:
    """`on_progress` hears of the bytes of each piece that arrives, and of 0 for a page of a listing."""

    def __init__(
        self, address: BucketAddress, timeout_s: float, on_progress: Callable[[int], None] = lambda _: None
    ) -> None:
        self.address = address
        self.counts = Counters("ignored_keys")
        self._timeout_s = timeout_s
        self._on_progress = on_progress
        try:
            self._client = s3.open_client(address.endpoint, timeout_s, _REQUEST_ATTEMPTS, anonymous=True)
        except (*s3.ERRORS, ValueError) as error:
            raise BucketError(f"cannot read {address}: {s3.describe(error)}") from None

    def url(self, copy: Copy) -> str:
        return f"{self.address}/{copy.key}"

    def copies(self, folder: str, start: datetime, end: datetime) -> Iterator[Copy]:
        """Those of a product's folder that start within these times, oldest first, an hour at a time."""
        first, last = layout.hour_folder(folder, start), layout.hour_folder(folder, end)
        for hour, objects in groupby(self._objects(folder, first, last), lambda each: each[0][: len(first)]):
            copies: list[Copy] = []
            for key, size_bytes, etag in objects:
                identity = layout.identify(key.removeprefix(hour))
                if identity and hour == layout.hour_folder(layout.product_folder(identity.product), identity.start):
                    copies.append(Copy(key, identity, size_bytes, etag))
                else:
                    self.counts["ignored_keys"] += 1
                if len(copies) > MAX_KEYS_AN_HOUR:
                    raise BucketError(f"{self.address}/{hour} is past the limit of {MAX_KEYS_AN_HOUR:,} files")
            yield from (each for each in newest_of_each(copies) if start <= each.identity.start <= end)

    def _objects(self, folder: str, first: str, last: str) -> Iterator[tuple[str, int, str]]:
        """Keys sort by time, so one paged listing covers any span, however sparse."""
        prefix = self.address.prefix
        shared = f"{folder}/" if first[: len(folder) + 5] != last[: len(folder) + 5] else first[: len(folder) + 6]
        request = {"Bucket": self.address.bucket, "Prefix": prefix + (first if first == last else shared)}
        previous = ""
        try:
            for page in self._client.get_paginator("list_objects_v2").paginate(**request, StartAfter=prefix + first):
                self._on_progress(0)
                keys = [each["Key"].removeprefix(prefix) for each in page.get("Contents", ())]
                if keys and keys[-1] <= previous:
                    raise BucketError(f"cannot list {self.address}: its pages go round in a circle")
                for key, each in zip(keys, page.get("Contents", ()), strict=True):
                    if key[: len(last)] > last:
                        return
                    yield key, int(each["Size"]), each.get("ETag", "")
                    previous = key
        except (*s3.ERRORS, LookupError, ValueError, RuntimeError) as error:
            raise BucketError(f"cannot list {self.address}/{folder}: {s3.describe(error)}") from None
        except StationError:
            raise
        except Exception as error:  # botocore's parser has an error of its own, for an answer that is not XML
            raise BucketError(
                f"cannot list {self.address}: it does not answer as S3 does ({s3.describe(error)})"
            ) from None

    def download(self, copy: Copy, file: BinaryIO, max_rate: float | None = None) -> None:
        """A download that is cut goes on from where it stopped. Raises OSError if the file cannot be written."""
        if not 0 < copy.size_bytes <= MAX_FILE_BYTES:
            raise BadCopy(f"it has {copy.size_bytes:,} bytes, and the limit is {MAX_FILE_BYTES:,}")
        digest, done, failures, started_s = hashlib.md5(usedforsecurity=False), 0, 0, time.monotonic()
        while done < copy.size_bytes:
            before, problem = done, "it ends early"
            try:
                for piece in self._pieces(copy, done):
                    file.write(piece)
                    digest.update(piece)
                    done += len(piece)
                    self._on_progress(len(piece))
                    if max_rate:
                        time.sleep(max(0.0, started_s + done / max_rate - time.monotonic()))
            except s3.ERRORS as error:
                problem = s3.describe(error)
                if s3.code_of(error):  # the server has answered, and botocore has tried again where that can help
                    raise BadCopy(problem) from None
            failures = 0 if done - before >= _LEAST_BYTES_A_TIMEOUT else failures + 1
            if done < copy.size_bytes and failures >= _DOWNLOAD_ATTEMPTS:
                raise BadCopy(f"only {done:,} of {copy.size_bytes:,} bytes came: {problem}")
        # Only the tag of an object that was stored in one piece is its MD5.
        if re.fullmatch(r'"?[0-9a-f]{32}"?', copy.etag) and copy.etag.strip('"') != digest.hexdigest():
            raise BadCopy("its MD5 is not the one that the bucket lists")

    def _pieces(self, copy: Copy, offset: int) -> Iterator[bytes]:
        resume = {"Range": f"bytes={offset}-"} if offset else {}
        reply = self._client.get_object(Bucket=self.address.bucket, Key=self.address.prefix + copy.key, **resume)
        at = offset if reply.get("ContentRange") else 0  # a server may ignore the range
        with closing(reply["Body"]) as body:
            while piece := body.read(_CHUNK_BYTES):
                at += len(piece)
                if at > copy.size_bytes:
                    raise BadCopy(f"it is longer than the {copy.size_bytes:,} bytes that the bucket lists")
                if at > offset:
                    yield piece[-(at - offset) :]
