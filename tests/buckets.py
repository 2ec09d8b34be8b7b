"""A real S3 server on loopback, and a relay in front of it that misbehaves when told to."""

import http.client
import subprocess
import sys
import threading
import uuid
from collections import deque
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from grbstation import s3
from grbstation.noaa import layout
from tests.support import free_port, wait_for

_SLOW_DOWN = b"<Error><Code>SlowDown</Code><Message>Please reduce your request rate.</Message></Error>"


@pytest.fixture(scope="session")
def s3_port():
    port = free_port()
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]

    def answers():
        with suppress(OSError):
            connection = http.client.HTTPConnection("127.0.0.1", port)
            connection.request("GET", "/")
            return connection.getresponse().status == 200

    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            wait_for(answers)
            yield port
        finally:
            server.kill()


class _Relay(BaseHTTPRequestHandler):
    def do_GET(self):
        bucket, is_listing = self.server.bucket, "list-type=2" in self.path
        bucket.requests.append((self.path, dict(self.headers)))
        faults = bucket.listing_faults if is_listing else bucket.download_faults
        fault = faults.popleft() if faults else None
        if fault == "silent":
            self.rfile.read(1)  # until the client gives up
            return
        connection = http.client.HTTPConnection("127.0.0.1", bucket.port)
        connection.request("GET", self.path + f"&max-keys={bucket.page_keys}" * is_listing, headers=self.headers)
        reply = connection.getresponse()
        status, body = reply.status, reply.read()
        status, body = {"throttle": (503, _SLOW_DOWN), "html": (200, b"<html><p>Log in")}.get(fault, (status, body))
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        if reply.getheader("Content-Range"):
            self.send_header("Content-Range", reply.getheader("Content-Range"))
        self.end_headers()
        with suppress(OSError):
            self.wfile.write(
                {"cut": body[: len(body) * 3 // 4], "flip": body[:-1] + bytes([body[-1] ^ 1])}.get(fault, body)
            )

    def log_message(self, *_):
        pass


class Bucket:
    def __init__(self, port):
        self.port, self.name, self.endpoint = port, f"goes-{uuid.uuid4().hex[:8]}", f"http://127.0.0.1:{port}"
        self.client = s3.open_client(self.endpoint, 60, 1, ("key", "secret"))
        self.client.create_bucket(Bucket=self.name, ACL="public-read")
        self.requests, self.page_keys = [], 1000
        self.listing_faults, self.download_faults = deque(), deque()
        self.relay = ThreadingHTTPServer(("127.0.0.1", 0), _Relay)
        self.relay.bucket = self
        self.url = f"http://127.0.0.1:{self.relay.server_port}/{self.name}"
        threading.Thread(target=self.relay.serve_forever, args=[0.02], daemon=True).start()

    def put(self, key, data):
        self.client.put_object(Bucket=self.name, Key=key, Body=data, ACL="public-read")

    def put_product(self, name, data):
        identity = layout.identify(name)
        self.put(f"{identity.product.rstrip('12')}/{identity.start:%Y/%j/%H}/{name}", data)

    def contents(self):
        keys = [each["Key"] for each in self.client.list_objects_v2(Bucket=self.name).get("Contents", ())]
        return {key: self.client.get_object(Bucket=self.name, Key=key)["Body"].read() for key in keys}

    @property
    def downloads(self):
        return [path.rpartition("/")[2] for path, _ in self.requests if "list-type" not in path]


@pytest.fixture
def bucket(s3_port):
    bucket = Bucket(s3_port)
    yield bucket
    bucket.relay.shutdown()
    bucket.relay.server_close()
