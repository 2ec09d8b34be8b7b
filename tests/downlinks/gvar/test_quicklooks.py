import numpy as np
from PIL import Image

from grbstation.downlinks.gvar.quicklooks import render
from grbstation.downlinks.gvar.simulate.sounder import SounderFrame
from tests.downlinks.gvar.support import START, decode, records_of, small_frame


def test_each_image_gets_one_picture_in_true_proportion(tmp_path):
    frame = small_frame(width=168)  # square on the ground
    station = decode(tmp_path, records_of(frame) + records_of(SounderFrame(frame.craft, START, 3, 12), 132))
    paths = [path for each in station.products for path in render(station.output / each.name, each.identity)]
    assert [path.name[3:14] for path in paths] == ["IMAGER-L1b-"] * 5 + ["SOUNDER-L1b"]
    pictures = [np.array(Image.open(path))[:-62] for path in paths]
    assert all(abs(len(picture) / picture.shape[1] - 1) < 0.05 for picture in pictures[:5])
    assert all(picture.std() > 20 for picture in pictures)
