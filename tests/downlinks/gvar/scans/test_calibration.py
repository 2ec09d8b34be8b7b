import pytest

from grbstation.downlinks.gvar.blocks.words import to_gould
from grbstation.downlinks.gvar.scans.calibration import calibrate_imager


def test_noaas_worked_example():
    calibration = calibrate_imager(15, 3, 4, None, None)
    assert calibration.radiance[0, 500] == pytest.approx(92.630, abs=5e-4)
    assert calibration.derived[0, 500] == pytest.approx(288.528, abs=5e-4)


@pytest.mark.parametrize(
    ("channel", "bias", "gain"),
    [(2, 68.2167, 227.3889), (3, 29.1287, 38.8383), (4, 15.6854, 5.2285), (6, 16.5892, 5.5297)],
)
def test_scaling(channel, bias, gain):
    assert calibrate_imager(15, 3, channel, None, None).radiance[:, 700] == pytest.approx([(700 - bias) / gain] * 2)


def test_visible_space_is_count_29():
    calibration = calibrate_imager(15, 3, 1, None, None)
    assert calibration.radiance[:, 29] == pytest.approx([0] * 8, abs=1e-9)
    assert calibration.derived[1, 529] == pytest.approx(500 * 0.5879772 * 1.88852e-3)


def test_broadcast_coefficients_win_unless_they_are_absurd():
    factory = bytearray(8040)
    factory[402:458], factory[458:514] = to_gould([16.0] * 14), to_gould([5.0] * 14)
    factory[1814:1822], factory[1822:1830] = to_gould([17.0] * 2), to_gould([6.0] * 2)
    calibration = calibrate_imager(15, 3, 6, None, bytes(factory))
    assert (calibration.source, *calibration.radiance[:, 617]) == ("broadcast", 120.2, 100)
    assert calibrate_imager(15, 3, 2, None, bytes(factory)).source == "published"
