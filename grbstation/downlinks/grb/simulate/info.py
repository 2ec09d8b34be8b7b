"""The seven GRB INFO documents (guide, section 7.7)."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import combinations

from grbstation.downlinks.grb.naming import format_time
from grbstation.downlinks.grb.simulate.payloads import Compression, generic_payload
from grbstation.downlinks.grb.simulate.satellite import Satellite
from grbstation.downlinks.grb.simulate.sending import Sent, Step
from grbstation.downlinks.grb.tables.apids import load_tables
from grbstation.product import Identity

# The root element and the end of the namespace of each.
DOCUMENTS = {
    "GRB-INFO-ACQ": ("SatAcquisition", "acquisition"),
    "GRB-INFO-SCH": ("MissionSchedule", "schedule"),
    "GRB-INFO-STAT": ("MMCompositeStatus", "status"),
    "GRB-INFO-NPRF": ("ABI_INR_PerfData", "abi_inr_perf_data"),
    "GRB-INFO-GLMP": ("GLM_INR_PerfData", "glm_inr_perf_data"),
    "GRB-INFO-SUVP": ("SUVI_INR_PerfData", "suvi_inr_perf_data"),
    "GRB-INFO-STATIC": ("ProcParamsManifest", "static"),
}
_WAVELENGTHS_NM = (470, 640, 865, 1378, 1610, 2250, 3900, 6185, 6950, 7340, 8500, 9610, 10350, 11200, 12300, 13300)
_BAND_LABELS = [f"{'VNIR' if nm < 3000 else 'MWIR' if nm < 9000 else 'LWIR'}_{nm}_nm" for nm in _WAVELENGTHS_NM]
_GROUND_VIEWING_BANDS = (1, 2, 3, 5, 6, 7, 11, 13, 14, 15, 16)
_ACQUISITION_RECORDS = 336  # a week of half hours


def info_steps(identity: Identity, satellite: Satellite, compression: Compression) -> Iterator[Step]:
    name = f"OR_{identity.product}_{satellite.platform}_s{format_time(identity.start)}.xml"
    root, namespace = DOCUMENTS[identity.product]
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<{root} xmlns="urn:goes-r:grb_info:{namespace}">',
        "<!-- Synthetic, from the grbstation simulator. -->",
        *_body(identity.product.removeprefix("GRB-INFO-"), identity.start, satellite),
        f"</{root}>\n",
    ]
    document = "\n".join(lines).encode()
    unit = bytes([len(name)]) + name.encode() + document
    apid = load_tables().products["GRB-INFO"].apids["data"]
    yield Step(1.0, generic_payload(apid, identity.start, unit, 0, compression), Sent(name, identity, document))


def _body(kind: str, time: datetime, satellite: Satellite) -> list[str]:
    number = f"GOES-{satellite.platform[1:]}"
    head = _elements(ID=number, Location=satellite.slot.upper())
    if kind == "ACQ":
        point = _elements(Latitude_deg="0.0E0", WestLongitude_deg=f"{-satellite.longitude_deg:E}")
        epochs = (_stamp(time + timedelta(minutes=30 * step)) for step in range(_ACQUISITION_RECORDS))
        states = (_elements(GeodeticSubpointState=_elements(Epoch_GMT=at, GeodeticSubpoint=point)) for at in epochs)
        return [head, "<TBUS>", _elements(Label=number), *states, "</TBUS>"]
    if kind == "SCH":
        start, end = (f"{time + timedelta(hours=hours):%Y-%m-%dT%H:%M:%S}" for hours in (24, 25))
        task = {"UniqueID": 1, "TaskType": "Station keeping", "ProductTaskCategory": "MANEUVER"}
        task |= {"ScheduleStart": start, "ScheduleEnd": end, "Satellite": number}
        fields = [f'<{name} Value="{value}"/>' for name, value in task.items()]
        return ["<Task>", *fields[:3], '<Duration ValueInMilliseconds="3600000"/>', *fields[3:], "</Task>"]
    if kind == "STAT":
        parameter = '<Parameter name="{0}" description="{0} subsystem" value="nominal" alarmStatus="GREEN"/>'
        parameters = map(parameter.format, ("Communications", "Power", "Thermal", "Instruments"))
        return [f'<Satellite number="{number}" id="GOES-R">', *parameters, "</Satellite>"]
    head += _elements(Site="WCDAS", Time_GMT=_stamp(time))
    if kind == "NPRF":
        pairs = combinations((_BAND_LABELS[band - 1] for band in _GROUND_VIEWING_BANDS), 2)
        within = _errors("ImageToMap") + _errors("ImageToImage") + _errors("SwathToSwath")
        return [
            head,
            *(_elements(AverageForBand=_elements(Band=label) + within) for label in _BAND_LABELS),
            *(_elements(AverageBetweenBands=_elements(Band1=a, Band2=b) + _errors("BandToBand")) for a, b in pairs),
        ]
    if kind == "GLMP":
        return [head, _errors("ImageToMap")]
    if kind == "SUVP":
        centre = {"Minimum": "6.404E2", "Maximum": "6.406E2", "Mean": "6.405E2", "Std_Dev": "4.0E-2"}
        pointing = {f"SUVI_{axis}_GT_{name}": value for axis in "XY" for name, value in centre.items()}
        error = {"SUVI_Image_Type": "Fe_XII_195.1A_long_exposure"} | {
            f"SUVI_Sun_Center_{name}": "0.0E0" for name in centre
        }
        return [head, _elements(GT=_elements(**pointing)), _elements(EuclideanDistance=_elements(**error))]
    archives = (
        f"OR_{name}-L1b-PARM_{satellite.platform}_v01r00.zip" for name in ("ABI", "EXIS", "MAG", "SEIS", "SUVI")
    )
    return [head, *(_elements(FileManifest=archive) for archive in archives)]


def _elements(**content: str) -> str:
    return "".join(f"<{name}>{text}</{name}>" for name, text in content.items())


def _errors(measure: str) -> str:
    return _elements(**{f"{way}_{measure}Measure_microradians": "8.0E0" for way in ("EW", "NS")})


def _stamp(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S}.000Z"
