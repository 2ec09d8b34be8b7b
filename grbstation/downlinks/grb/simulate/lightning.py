"""Synthetic lightning in the Earth's thunderstorms: flashes, their groups, and their events (guide, section 7.2)."""

import numpy as np

from grbstation.downlinks.grb.simulate.payloads import j2000_seconds
from grbstation.downlinks.grb.simulate.satellite import Satellite
from grbstation.downlinks.grb.simulate.templates import assign, describe, template
from grbstation.product import Dataset, Identity

_FLASHES_A_STORM = 3  # in one file, on average
_PIXEL_DEG, _PIXEL_M2 = 0.08, 70e6
_HALF_FIELD_DEG = 66.56


def lightning(identity: Identity, satellite: Satellite, storms: np.ndarray, rng: np.random.Generator) -> Dataset:
    """`storms` has rows of longitude, latitude and radius, in degrees. With none there is no lightning."""
    storm = rng.permutation(np.repeat(np.arange(len(storms)), rng.poisson(_FLASHES_A_STORM, len(storms))))
    flash = np.repeat(np.arange(len(storm)), rng.geometric(1 / 14, len(storm)))  # of each group
    group = np.repeat(np.arange(len(flash)), rng.geometric(1 / 2.6, len(flash)))  # of each event
    sizes = {"flash": len(storm), "group": len(flash), "event": len(group)}
    lengths = {"number_of_flashes": len(storm), "number_of_groups": len(flash), "number_of_events": len(group)}
    dataset = template("glm", identity, satellite, **lengths)

    west_deg = satellite.longitude_deg - _HALF_FIELD_DEG
    describe(dataset.variables["event_lon"], add_offset=west_deg)
    for name, variable in dataset.variables.items():
        if "time_offset" in name:
            describe(variable, units=f"seconds since {identity.start:%Y-%m-%d %H:%M:%S.%f}"[:-3])

    duration_s = (identity.end - identity.start).total_seconds()
    flash_start_s = np.sort(rng.uniform(-0.5, duration_s - 0.5, len(storm)))
    order = np.arange(len(flash)) - np.searchsorted(flash, flash)
    group_s = flash_start_s[flash] + 0.016 * order
    flash_end_s = flash_start_s + 0.016 * (np.bincount(flash) - 1)
    flash_place = storms[storm, :2] + rng.normal(0, 0.25, (len(storm), 2)) * storms[storm, 2:]
    place = flash_place[flash[group]] + _PIXEL_DEG * rng.integers(-1, 2, (len(group), 2))
    energy_j = np.minimum(rng.lognormal(np.log(3e-15), 0.8, len(group)) + 3e-16, 1e-13)

    first_id = int(j2000_seconds(identity.start))
    ids = {"flash": (first_id + np.arange(len(storm))) % 65_536}
    ids |= {kind: first_id + np.arange(sizes[kind]) for kind in ("group", "event")}
    for kind, owner in (("flash", flash[group]), ("group", group), ("event", np.arange(len(group)))):
        energy = np.bincount(owner, energy_j)
        longitude, latitude = (np.bincount(owner, energy_j * degrees) / energy for degrees in place.T)
        values = {"id": ids[kind], "lon": longitude, "lat": latitude, "energy": energy, "count": sizes[kind]}
        if kind != "event":
            values |= {"area": _PIXEL_M2 * np.minimum(np.bincount(owner), 9), "quality_flag": 0}
        assign(dataset, {f"{kind}_{name}": value for name, value in values.items()})
    values = {
        "event_parent_group_id": ids["group"][group],
        "group_parent_flash_id": ids["flash"][flash],
        "event_time_offset": group_s[group],
        "product_time": j2000_seconds(identity.start),
        "product_time_bounds": [j2000_seconds(identity.start), j2000_seconds(identity.end)],
        "nominal_satellite_subpoint_lon": satellite.longitude_deg,
        "lon_field_of_view": satellite.longitude_deg,
        "lon_field_of_view_bounds": [west_deg, west_deg + 2 * _HALF_FIELD_DEG],
    }
    # A frame's time is later by the light's way up to the satellite.
    for time, delay_s in (("time", 0), ("frame_time", 0.125)):
        values[f"group_{time}_offset"] = group_s + delay_s
        values[f"flash_{time}_offset_of_first_event"] = flash_start_s + delay_s
        values[f"flash_{time}_offset_of_last_event"] = flash_end_s + delay_s
    assign(dataset, values)
    return dataset
