"""A result or an upload as a record and bytes, and back. The record holds what the list shows beside the data."""

import io
from typing import Any

import numpy as np

from ..._analysis.record import FORMAT_VERSION, asked_parameters
from ..._files.migrations import former_defaults
from ..._files.netcdf import from_bytes, to_bytes
from ..._parameters import changed_values, from_values
from ..._parameters.array_values import OF_CELL, cell_of, with_cell
from ..._reading import Reading
from ..._studies.running import ENDED
from .entries import FROM_GALLERY, Entry, stored_entry
from .requests import Request
from .uploads import Upload

Kept = Entry | Upload
_RESULT = ".nc"
_ARRAYS = ".npz"
_ENTRY_FIELDS = {
    "label": str,
    "origin": str,
    "created": float,
    "overlaid": bool,
    "followed": bool,
    "concluded": bool,
    "interrupted": bool,
    "failure": str,
}
UNSAVED = "unsaved"  # marks the record of a run that has no file yet, and whose file is therefore not lost


def has_file(thing: Kept) -> bool:
    """Of a run from the gallery, the name is enough."""
    return isinstance(thing, Upload) or thing.origin != FROM_GALLERY


def record_of(thing: Kept) -> dict[str, Any]:
    if isinstance(thing, Upload):
        reading = {"summary": thing.reading.summary, "notes": list(thing.reading.notes)}
        return {"label": thing.file, "setting": thing.name, "created": thing.created} | reading
    # Whoever reads the record of a run that was still going reads it after an interruption.
    return {name: getattr(thing, name) for name in _ENTRY_FIELDS} | {"interrupted": thing.interrupted or thing.live}


def request_record(thing: Kept, has_result: bool = True) -> dict[str, Any]:
    """The part of the record that says what was asked for. A run's or a scan's request follows from its result."""
    if isinstance(thing, Upload) or (has_result and thing.request.function in ("run", "scan")):
        return {}
    request = thing.request
    call = {"function": request.function, "parameters": changed_values(request.p), "keywords": request.keywords}
    return call | {"format_version": FORMAT_VERSION}


def version_of(thing: Kept) -> int | None:
    """It changes whenever the data do. None if there are none yet."""
    if isinstance(thing, Upload):
        return 0
    return thing.newest.version if thing.newest else None


def data_of(thing: Kept) -> tuple[bytes, str]:
    """The contents of its file, and the suffix."""
    if isinstance(thing, Entry):
        assert thing.newest is not None
        return to_bytes(thing.newest.result), _RESULT
    reading = thing.reading
    given: dict[str, Any] = {"values": reading.values, **cell_of(reading), **reading.coordinates}
    buffer = io.BytesIO()
    np.savez(buffer, **given)
    return buffer.getvalue(), _ARRAYS


def restored_from_gallery(key: str, record: dict[str, Any]) -> Entry:
    return _described(stored_entry(key), record)


def restored_unsaved(key: str, record: dict[str, Any]) -> Entry:
    """A run that ended with the server before its first checkpoint."""
    entry = _described(Entry(_request_in(record)), record)
    entry.key = key
    entry.interrupted = True
    return entry


def restored_thing(key: str, record: dict[str, Any], data: bytes, suffix: str) -> Kept:
    if suffix == _ARRAYS:
        arrays = np.load(io.BytesIO(data), allow_pickle=False)
        coordinates = {name: arrays[name] for name in arrays if name not in ("values", *OF_CELL)}
        reading = Reading(arrays["values"], record["summary"], tuple(record["notes"]), coordinates=coordinates)
        return Upload(record["setting"], record["label"], with_cell(reading, arrays), float(record["created"]))
    result = from_bytes(data, "Its file", np.inf)
    entry = _described(Entry.of(result), record)
    entry.key = key
    if "function" in record:
        entry.request = _request_in(record).lasting_as(asked_parameters(result))
    if not entry.origin and result.attrs["state"] not in ENDED:
        result.attrs["state"] = "stopped"
        entry.interrupted = True
    return entry


def _request_in(record: dict[str, Any]) -> Request:
    values = former_defaults(record.get("format_version")) | record["parameters"]
    return Request(record["function"], from_values(values), record["keywords"])


def _described(entry: Entry, record: dict[str, Any]) -> Entry:
    """A result opens even if its record is lost."""
    for name, kind in _ENTRY_FIELDS.items():
        if isinstance(record.get(name), kind):
            setattr(entry, name, record[name])
    return entry
