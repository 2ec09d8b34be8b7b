import io

import numpy as np
import pytest
from PIL import Image

from grbstation import jpeg2000

SAMPLES = np.add.outer(np.arange(1012), np.arange(1808)).astype(np.uint8)  # Pillow misplaces 16-bit tiles


def encoded(**options):
    stream = io.BytesIO()
    Image.fromarray(SAMPLES).save(stream, "JPEG2000", no_jp2=True, **options)
    return stream.getvalue()


@pytest.mark.parametrize(
    "options",
    [
        {"tile_size": (256, 256), "plt": True},
        {"precinct_size": (128, 128), "codeblock_size": (32, 32), "progression": "RPCL", "quality_layers": [40, 0]},
    ],
    ids=["tiles", "precincts"],
)
def test_other_encoders_choices_pass(options):
    stream = encoded(**options) + bytes(3)
    assert jpeg2000.measure(stream) == (1012, 1808)
    assert np.array_equal(jpeg2000.decode(stream), SAMPLES)


def test_a_codestream_divided_too_finely_is_refused_unread():
    stream = bytearray(encoded())
    style = stream.index(b"\xff\x52")
    stream[style + 10 : style + 12] = b"\0\0"  # code blocks of 4 × 4
    with pytest.raises(ValueError, match="too finely"):
        jpeg2000.measure(bytes(stream))
