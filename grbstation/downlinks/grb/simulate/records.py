"""Lightning and space-weather products as the binary records of generic payloads (guide, sections 7.2 and 7.4 on)."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from grbstation.downlinks.grb.simulate.payloads import Compression, generic_payload
from grbstation.downlinks.grb.simulate.sending import Step, describe_sent, metadata_steps, product_type
from grbstation.downlinks.grb.tables.apids import load_tables
from grbstation.downlinks.grb.tables.layouts import Layout
from grbstation.product import Dataset, Identity

LIGHTNING_REPORTS = 20
_MAX_DATA_UNIT_BYTES = 16_351
_COUNT_BYTES = 8


def pack(record: str, values: Mapping[str, Any], count: int) -> np.ndarray:
    """Records in the newest layout. A field that has no value, as in NOAA's older files, is zero."""
    layout = _layout(record)
    records = layout.blank(count)
    for field in layout.fields:
        records[field.name] = values.get(field.name, values.get(field.alias or "", 0))
    return records


def report_steps(identity: Identity, dataset: Dataset, compression: Compression) -> Iterator[Step]:
    """A payload for each report, and then the metadata."""
    kind = product_type(identity)
    values = _record_values(kind.record, dataset)
    # Sliced as bytes, since copying a record would lose the control fields, which are its padding.
    records = pack(kind.record, values, dataset.dimensions["report_number"])
    for count, record in enumerate(records.view(np.uint8).reshape(-1, records.itemsize)):
        payload = generic_payload(kind.apids["data"], identity.start, record.tobytes(), count, compression)
        yield Step((count + 1) / len(records), payload)
    yield from metadata_steps(describe_sent(identity, dataset), values, compression)


def lightning_steps(identity: Identity, dataset: Dataset, compression: Compression) -> Iterator[Step]:
    """Twenty reports, each of some flashes with their groups and events, and then the metadata."""
    names = {"flashes": "glm_flash", "groups": "glm_group", "events": "glm_event"}
    values = {role: _record_values(record, dataset) for role, record in names.items()}
    flashes, groups, events = (
        pack(names[role], values[role], dataset.dimensions[f"number_of_{role}"]) for role in names
    )
    flash_reports = np.arange(len(flashes)) * LIGHTNING_REPORTS // max(1, len(flashes))
    group_reports = _parents_reports(groups["group_parent_flash_id"], flashes["flash_id"], flash_reports)
    event_reports = _parents_reports(events["event_parent_group_id"], groups["group_id"], group_reports)
    tables = {"flashes": (flashes, flash_reports), "groups": (groups, group_reports), "events": (events, event_reports)}
    counts = dict.fromkeys(tables, 0)
    for report in range(LIGHTNING_REPORTS):
        for role, (records, reports) in tables.items():
            due, most = records[reports == report], (_MAX_DATA_UNIT_BYTES - _COUNT_BYTES) // records.itemsize
            # With nothing to report, the payload is just its count.
            for first in range(0, max(1, len(due)), most):
                part = due[first : first + most]
                unit = len(part).to_bytes(_COUNT_BYTES, "little") + part.tobytes()
                apid = product_type(identity).apids[role]
                payload = generic_payload(apid, identity.start, unit, counts[role], compression)
                yield Step((report + 1) / LIGHTNING_REPORTS, payload)
                counts[role] += 1
    sent_apart = [name for fields in values.values() for name in fields]
    yield from metadata_steps(describe_sent(identity, dataset), sent_apart, compression)


def _parents_reports(parent_ids: np.ndarray, ids: np.ndarray, reports: np.ndarray) -> np.ndarray:
    """A child goes with its parent, or later if that keeps the file's order."""
    by_id = dict(zip(ids.tolist(), reports.tolist(), strict=True))
    return np.maximum.accumulate(np.array([by_id.get(parent, 0) for parent in parent_ids.tolist()], int))


def _layout(record: str) -> Layout:
    layouts = load_tables().layouts[record]
    return layouts[max(layouts)]


def _record_values(record: str, dataset: Dataset) -> dict[str, Any]:
    names = {name for field in _layout(record).fields for name in (field.name, field.alias)}
    return {name: variable.data for name, variable in dataset.variables.items() if name in names}
