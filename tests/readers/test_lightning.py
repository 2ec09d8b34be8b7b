"""GLM files as glmtools reads them.

The glmtools for lightning is on conda-forge and GitHub; the package of that name on PyPI is something else. So these
tests always read the way that it does, through xarray, and also run the real one wherever it is installed.
"""

from datetime import datetime
from importlib.util import find_spec
from unittest import mock

import numpy as np
import pytest
import xarray

from grbstation.downlinks.grb.simulate.instruments import Instruments
from grbstation.downlinks.grb.simulate.lightning import lightning
from grbstation.downlinks.grb.simulate.payloads import Compression
from grbstation.downlinks.grb.simulate.records import lightning_steps
from grbstation.downlinks.grb.simulate.satellite import EAST, WEST
from tests.readers.station import only, send

GROUPS_APID = 0x303


def with_xarray(path):
    """What glmtools needs: NOAA's name, unique ids to join the tables on, known units, and packing left in place."""
    datetime.strptime(path.stem.split("_")[5][1:-1], "%Y%j%H%M%S")
    dataset = xarray.load_dataset(path)
    for kind in ("flash", "group", "event"):
        assert dataset[f"{kind}_id"].dtype.kind == "u"
        assert dataset[f"{kind}_id"].to_series().is_unique
        assert dataset[f"{kind}_energy"].units == "J"
    assert {"scale_factor", "add_offset", "_FillValue"} <= set(dataset.flash_area.encoding)
    assert {"scale_factor", "add_offset"} <= set(dataset.event_energy.encoding)
    assert dataset.product_time.dtype.kind == "M"
    # Like glmtools, leave out what has lost its parent.
    groups = dataset.isel(number_of_groups=np.isin(dataset.group_parent_flash_id, dataset.flash_id))
    return groups.isel(number_of_events=np.isin(groups.event_parent_group_id, groups.group_id))


def with_glmtools(path):
    from glmtools.io.glm import GLMDataset

    # Two faults of its own, which NOAA's files meet too: it passes arrays to datetime(), which Python has refused
    # since 3.10, and its check of the tree fails where there is no lightning.
    with mock.patch.object(xarray.DataArray, "__index__", xarray.DataArray.__int__, create=True):
        lit = bool(xarray.load_dataset(path).flash_count)
        return GLMDataset(str(path), change_energy_units=False, check_tree=lit).dataset


def has_glmtools():
    package = find_spec("glmtools")
    return bool(package) and find_spec("glmtools.io").submodule_search_locations is not None


@pytest.fixture(params=[with_xarray, with_glmtools][: 1 + has_glmtools()])
def read(request):
    return request.param


def simulated(folder, satellite, storms, **options):
    identity = Instruments(satellite).identity("GLM-L2-LCFA", 0, 20)
    dataset = lightning(identity, satellite, np.array(storms).reshape(-1, 3), np.random.default_rng(1))
    return only(send(lightning_steps(identity, dataset, Compression.NONE), folder, **options)[0], "*.nc"), dataset


def test_the_reference_file_from_goes_west(read, reference, shared):
    path = only(reference, "*GLM*")
    ours, theirs = read(path), read(shared / "reference/noaa" / path.name)
    assert ours.equals(theirs)
    assert ours.sizes["number_of_flashes"] == 34
    assert ours.event_lon.min() > -203.56
    assert 1e-15 < ours.flash_energy.median() < 1e-11
    assert abs(ours.event_time_offset - np.datetime64("2023-01-26T19:00:10")).max() < np.timedelta64(15, "s")


@pytest.mark.parametrize(("satellite", "longitude"), [(EAST, -30.0), (WEST, -100.0), (WEST, -190.0)])
def test_packed_events_lie_in_their_storm(read, satellite, longitude, tmp_path):
    dataset = read(simulated(tmp_path, satellite, [(longitude, 20, 0.5)] * 5)[0])
    assert dataset.sizes["number_of_events"] > 100
    assert abs(dataset.event_lon - longitude).max() < 0.6
    assert abs(dataset.event_lat - 20).max() < 0.6
    assert float(dataset.event_energy.sum()) == pytest.approx(float(dataset.flash_energy.sum()), rel=0.01)


def test_a_period_without_lightning(read, tmp_path):
    dataset = read(simulated(tmp_path, EAST, [])[0])
    assert dataset.sizes["number_of_flashes"] == dataset.sizes["number_of_events"] == dataset.flash_count == 0
    assert dataset.grbstation_completeness == 1


def test_a_lost_group_payload_costs_only_its_own_flashes_and_is_recorded(read, tmp_path):
    def fifth_of_groups(payload):
        return payload.apid == GROUPS_APID and payload.data[17:21] == (4).to_bytes(4)

    path, sent = simulated(tmp_path, EAST, [(-80, 20, 0.5)] * 20, lose=fifth_of_groups)
    dataset = read(path)
    assert 0.8 < dataset.sizes["number_of_groups"] / sent.dimensions["number_of_groups"] < 1
    assert 0.8 < dataset.sizes["number_of_events"] / sent.dimensions["number_of_events"] < 1
    assert dataset.grbstation_completeness < 1
    assert "group" in dataset.grbstation_lost
