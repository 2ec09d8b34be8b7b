"""ABI radiances: blocks, their block-level metadata, and the NcML (guide, section 7.1.3)."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from grbstation.downlinks.grb.simulate.bands import BANDS, Reflective
from grbstation.downlinks.grb.simulate.grid import Grid
from grbstation.downlinks.grb.simulate.images import FLAG_FILL, ImageSender, Tally, cut_blocks
from grbstation.downlinks.grb.simulate.payloads import Compression, Window, generic_payload, j2000_seconds
from grbstation.downlinks.grb.simulate.records import pack
from grbstation.downlinks.grb.simulate.satellite import Satellite, SunPosition
from grbstation.downlinks.grb.simulate.scenes import Scan, Scene
from grbstation.downlinks.grb.simulate.sending import Step, describe_sent, metadata_steps, product_type
from grbstation.downlinks.grb.simulate.templates import assign, describe, template
from grbstation.geography.fixed_grid import to_geodetic
from grbstation.product import Dataset, Identity

# The receiver numbers x and y itself.
SENT_APART = ("Rad", "DQF", "x", "y")

_SCENE_NAMES = {"F": "Full Disk", "C": "CONUS", "M1": "Mesoscale", "M2": "Mesoscale"}
_STATISTICS = tuple(f"{kind}_radiance_value_of_valid_pixels" for kind in ("min", "max", "mean", "std_dev"))


def abi_steps(
    identity: Identity, satellite: Satellite, scene: Scene, compression: Compression, fineness: float | None = None
) -> Iterator[Step]:
    """`fineness`, the pixels across one of 2 km, is the band's own unless a smaller image is wanted."""
    band, sector = BANDS[identity.band or 0], str(identity.sector)
    fineness = fineness or band.fineness
    scan = Scan(identity, band, Grid.of(satellite, sector, fineness))
    dataset = _metadata(scan, satellite)
    sent = describe_sent(identity, dataset)
    sender = ImageSender(sent, lambda window: scene.fragment(scan, window, compression))
    for share, block in cut_blocks(scan.grid.shape, max(1, fineness), full_disk=sector == "F"):
        if scan.grid.touches_earth(block):
            count = sender.blocks_sent
            yield from sender.send(share, block)
            record = _block_metadata(scan, satellite, block, count, share, sender.block_tally)
            apid = product_type(identity).apids["blocks"]
            yield Step(share, generic_payload(apid, identity.start, record, count, compression))
    _add_statistics(dataset, scan, sender.tally)
    yield from metadata_steps(sent, SENT_APART, compression)

    if identity.mode == 4:
        # Only metadata is sent for mode 4's CONUS, which the receiver cuts from the full disk.
        conus = Scan(conus_of(identity), band, Grid.of(satellite, "C", fineness))
        cut = describe_sent(conus.identity, _metadata(conus, satellite))
        cut.cut_from = sent.name, scan.grid.window_of(conus.grid)
        yield from metadata_steps(cut, SENT_APART, compression)


def conus_of(full_disk: Identity) -> Identity:
    return replace(full_disk, product="ABI-L1b-RadC", sector="C")


def _metadata(scan: Scan, satellite: Satellite) -> Dataset:
    identity, band, grid = scan.identity, scan.band, scan.grid
    dataset = template("abi", identity, satellite, y=grid.shape[0], x=grid.shape[1])
    dataset.attributes |= {
        "scene_id": _SCENE_NAMES[str(identity.sector)],
        "timeline_id": f"ABI Mode {identity.mode}",
        "spatial_resolution": f"{grid.pixel_rad / 28e-6:g}km at nadir",
    }
    distance_au = SunPosition.at(identity.start).distance_au
    if isinstance(band, Reflective):
        per, units = "wavelength", "W m-2 sr-1 um-1"
        assign(dataset, {"esun": band.esun, "kappa0": math.pi * distance_au**2 / band.esun})
    else:
        per, units = "wavenumber", "mW m-2 sr-1 (cm-1)-1"
        assign(dataset, dict(zip(("planck_fk1", "planck_fk2", "planck_bc1", "planck_bc2"), band.planck, strict=True)))
    for name in ("Rad", *_STATISTICS):
        describe(dataset.variables[name], standard_name=f"toa_outgoing_radiance_per_unit_{per}", units=units)
    describe(
        dataset.variables["Rad"],
        _FillValue=band.fill,
        valid_range=[0, band.fill - 1],
        sensor_band_bit_depth=["byte", band.bits],
        scale_factor=band.scale_factor,
        add_offset=band.add_offset,
        resolution=f"y: {grid.pixel_rad:.6f} rad x: {grid.pixel_rad:.6f} rad",
    )
    times = j2000_seconds(identity.start), j2000_seconds(identity.end)
    assign(dataset, {"t": np.mean(times), "time_bounds": times, "earth_sun_distance_anomaly_in_AU": distance_au})
    assign(dataset, {"band_id": identity.band, "band_wavelength": band.wavelength_um})
    assign(dataset, {"t_star_look": -999, "band_wavelength_star_look": -999})
    _add_navigation(dataset, grid, satellite.longitude_deg)
    return dataset


def _add_navigation(dataset: Dataset, grid: Grid, origin_deg: float) -> None:
    north, south, west, east = grid.edges_rad(grid.whole)
    for name, step, edges in (("y", -grid.pixel_rad, (north, south)), ("x", grid.pixel_rad, (west, east))):
        describe(dataset.variables[name], scale_factor=step, add_offset=edges[0] + step / 2)
        indexes = np.arange(dataset.dimensions[name])
        assign(dataset, {name: indexes, f"{name}_image": np.mean(edges), f"{name}_image_bounds": edges})
    assign(dataset, {"nominal_satellite_subpoint_lon": origin_deg})
    describe(dataset.variables["goes_imager_projection"], longitude_of_projection_origin=["double", origin_deg])
    longitude, latitude = to_geodetic(np.linspace(west, east, 9), np.linspace(north, south, 9)[:, None], origin_deg)
    describe(
        dataset.variables["geospatial_lat_lon_extent"],
        geospatial_westbound_longitude=(longitude.min() + 180) % 360 - 180,
        geospatial_eastbound_longitude=longitude.max(),
        geospatial_northbound_latitude=latitude.max(),
        geospatial_southbound_latitude=latitude.min(),
        geospatial_lon_center=longitude[4, 4],
        geospatial_lat_center=latitude[4, 4],
        geospatial_lon_nadir=origin_deg,
    )


def _add_statistics(dataset: Dataset, scan: Scan, tally: Tally) -> None:
    assign(dataset, dict(zip(_STATISTICS, tally.physical(scan.band.scale_factor, scan.band.add_offset), strict=True)))
    counts = {
        "valid_pixel_count": tally.usable,
        "saturated_pixel_count": tally.flags[2],
        "undersaturated_pixel_count": 0,
        "missing_pixel_count": tally.flags[3],
        "focal_plane_temperature_threshold_exceeded_count": tally.flags[4],
    }
    assign(dataset, counts)
    flags, on_earth = dataset.variables["DQF"], max(1, tally.flags[:FLAG_FILL].sum())
    meanings = flags.attributes["flag_meanings"].split()
    describe(flags, **{f"percent_{meaning}": tally.flags[value] / on_earth for value, meaning in enumerate(meanings)})


def _block_metadata(scan: Scan, satellite: Satellite, block: Window, count: int, share: float, tally: Tally) -> bytes:
    identity, band = scan.identity, scan.band
    low, high, mean, deviation = tally.physical(band.scale_factor, band.add_offset)
    sides = ("North", "South", "West", "East")
    pixels = block.row, block.row + block.height - 1, block.column, block.column + block.width - 1
    north, south, west, east = scan.grid.edges_rad(scan.grid.whole)
    sun = SunPosition.at(identity.start)
    values = {
        **{f"theImageBoundary{side}FG": edge for side, edge in zip(sides, scan.grid.edges_rad(block), strict=True)},
        **{f"theImageBoundary{side}Pix": index for side, index in zip(sides, pixels, strict=True)},
        **{f"theEarthToSun{axis}_ECF": m / 1000 for axis, m in zip("XYZ", sun.position_m, strict=True)},
        **{f"theRealSpaceCraft{axis}_ECF": m / 1000 for axis, m in zip("XYZ", satellite.position_m, strict=True)},
        "theBandID": identity.band,
        "theBlockID": count % 256,
        "theSceneID": list(_SCENE_NAMES).index(str(identity.sector)),
        "theTimelineID": identity.mode,
        "theInstrumentSerialNumber": 1,
        "theStartTime": j2000_seconds(identity.start),
        "theEndTime": j2000_seconds(identity.start + share * (identity.end - identity.start)),
        "theFloatToShortOffset": band.add_offset,
        "theFloatToShortScale": band.scale_factor,
        "theImageCenterEWFG": (west + east) / 2,
        "theImageCenterNSFG": (north + south) / 2,
        "theNominalLongitude": satellite.longitude_deg,
        "theMinimumValidPixelRadiance": low,
        "theMaximumValidPixelRadiance": high,
        "theSumOfValidPixelRadiance": mean * tally.usable,
        "theSumOfSquaredValidPixelRadiances": (mean**2 + deviation**2) * tally.usable,
        "theTotalNumberOfPixels": block.height * block.width,
        "theNumberOfGoodPixels": tally.flags[0],
        "theNumberOfConditionalUsePixels": tally.flags[1],
        "theNumberOfSaturatedSamplesHard": tally.flags[2],
        "theNumberOfOffEarthPixels": tally.flags[FLAG_FILL],
        "theMaximumFocalPlaneTemperature": 60,
    }
    return pack("abi_block", values, 1).tobytes()
