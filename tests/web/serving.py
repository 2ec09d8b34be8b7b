"""The real web service, started for a test."""

import io
import re
import signal
import subprocess
from contextlib import contextmanager

import numpy as np
import requests
from PIL import Image

from grbstation import drawing
from tests.support import COMMAND, free_port


class Site:
    def __init__(self, url, archive):
        self.url, self.archive, self.session = url, archive, requests.Session()
        self.session.trust_env = False

    def get(self, path, status=200, headers=None, **parameters):
        reply = self.session.get(self.url + path, params=parameters, headers=headers, timeout=60)
        assert reply.status_code == status, reply.text[:300]
        return reply

    def json(self, path, **parameters):
        return self.get(path, **parameters).json()

    def image(self, path, **parameters):
        return Image.open(io.BytesIO(self.get(path, **parameters).content))

    def newest(self, layer, **parameters):
        """The parameters that name a layer's newest frame."""
        frame = self.json("api/frames", layer=layer, **parameters)[-1]
        return {"layer": layer, **{key: frame[key] for key in ("platform", "time", "version")}}


@contextmanager
def serving(archive, *options):
    """It must stop when it is told, and complain of nothing but a missing catalogue."""
    port = free_port()
    command = [*COMMAND, "serve", "--archive", archive, "--listen", str(port), *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "The viewer is at" in process.stdout.readline(), process.stderr.read()
            yield Site(f"http://127.0.0.1:{port}/", archive)
        finally:
            process.send_signal(signal.SIGINT)
        assert (re.sub(".* has no catalogue yet.*\n", "", process.stderr.read()), process.wait(30)) == ("", 0)


def is_marked(image):
    """Whether it has the colour of the words that say it is simulated."""
    return (np.abs(np.asarray(image.convert("RGB"), int) - drawing.SIMULATED).max(axis=2) < 6).sum() > 60
