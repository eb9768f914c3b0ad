"""Turn the arguments of `judge` into what a job starts from: a folder, its sources and the settings."""

import csv
import io
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any, NamedTuple

import pandas as pd

from brakeline.errors import BrakelineError, Reject
from brakeline.io import layout
from brakeline.io.additions import PLUGINS, pack_plugins
from brakeline.io.folders.folder import Folder
from brakeline.io.folders.locate import open_folder
from brakeline.io.log_paths import split_location
from brakeline.io.memory import MemoryFolder, as_arrow, as_parquet, is_frame
from brakeline.io.notices import collecting
from brakeline.io.scan import scan, sources_at
from brakeline.io.settings import Settings, read_settings
from brakeline.io.settings_files import read_settings_files
from brakeline.io.sheets.cases import find_vehicle
from brakeline.io.sheets.vehicles import read_vehicles
from brakeline.io.source import Source
from brakeline.measure.files import measure_files
from brakeline.messages import joined, message
from brakeline.model.channels import DESCRIPTORS
from brakeline.model.facts.fact import USER_PREFIX
from brakeline.model.plugins import PluginSource, find_plugins

_TABLE, _VEHICLE = "table", "vehicle"  # the names of a table in memory, and of the `vehicle` argument


class LogInput(NamedTuple):
    """All that is needed to measure a log."""

    folder: Folder
    sources: Sequence[Source]
    settings: Settings

    def described_by(self, descriptors: Mapping[str, str]) -> "LogInput":
        """Give a copy in which these descriptors outrank the log's own."""
        given = tuple(descriptors.items())
        return self._replace(sources=[one._replace(given=one.given + given) for one in self.sources])


def read_arguments(
    log: Any,
    data: str | os.PathLike[str] | None,
    vehicle: Mapping[str, Any] | None,
    plugins: Sequence[str | os.PathLike[str]],
    descriptors: Mapping[str, Any],
) -> LogInput:
    """Check the arguments of `judge`, and read the settings. Raises BrakelineError for a wrong one."""
    if data is None and vehicle is None:
        raise BrakelineError(
            message(
                "Contact depends on the vehicle's width. Give a data folder as data, or a row of the "
                "vehicles sheet as vehicle, such as vehicle=dict(width_mm=1800)."
            )
        )
    data_folder = None if data is None else open_folder(os.fspath(data))
    settings = _settings_in(data_folder, find_plugins(os.fspath(plugin) for plugin in plugins))
    _check_names(descriptors, (*DESCRIPTORS, *settings.kept))
    given = {}
    for name, text in _as_texts(descriptors).items():
        given[USER_PREFIX + name if name in settings.kept else name] = text
    log_input = LogInput(*_locate(log, data_folder), settings).described_by(given)
    return log_input if vehicle is None else _with_vehicle(log_input, _as_texts(vehicle))


def _settings_in(data: Folder | None, plugins: tuple[PluginSource, ...]) -> Settings:
    if data is None:
        return read_settings({PLUGINS: pack_plugins(plugins)} if plugins else {})
    listing = replace(scan(data, without=layout.RUN_FOLDERS), plugins=plugins)
    settings = read_settings(read_settings_files(data, listing))
    return replace(settings, notices=(*listing.notices, *settings.notices))


def _check_names(descriptors: Mapping[str, Any], known: Collection[str]) -> None:
    for name in descriptors:
        if name not in known:
            raise BrakelineError(
                message(
                    "{name} is no descriptor. Choose from {names}.",
                    name=name,
                    names=joined(get_close_matches(name, known) or known),
                )
            )


def _as_texts(values: Mapping[str, Any]) -> dict[str, str]:
    """Write values as a sheet or a folder's name has them. None and NaN are left out, as blank cells are."""
    texts = {}
    for name, value in values.items():
        if pd.isna(value) is True:
            continue
        is_whole_number = isinstance(value, float) and value.is_integer()
        texts[name] = str(int(value) if is_whole_number else value).strip()
    return texts


def _locate(log: Any, data: Folder | None) -> tuple[Folder, list[Source]]:
    if is_frame(log):
        try:
            content = as_parquet(as_arrow(log))
        except Reject as reject:
            raise BrakelineError(reject.message) from None
        return MemoryFolder("", content), [Source(_TABLE, len(content), "")]
    if not isinstance(log, str | os.PathLike):
        raise BrakelineError(
            message(
                "The log is a {kind}. Give a path, or a polars, pandas or Arrow table.",
                kind=type(log).__name__,
            )
        )
    root, path = split_location(os.fspath(log), data)
    folder = open_folder(root)
    try:
        sources = sorted(sources_at(folder, path))
    except OSError as error:
        text = message(
            "{log} cannot be read: {cause}.", log=os.fspath(log), cause=error.strerror or str(error)
        )
        raise BrakelineError(text) from None
    if not sources:
        raise BrakelineError(
            message("{log} does not exist, or holds no log. Check the path.", log=os.fspath(log))
        )
    return folder, sources


def _with_vehicle(log_input: LogInput, cells: Mapping[str, str]) -> LogInput:
    """Put the caller's row in place of the sheet's. The row or the log may leave the id to the other."""
    settings, logged_ids = log_input.settings, _vehicle_ids(log_input)
    if "vehicle_id" not in cells and len(logged_ids) > 1:
        raise BrakelineError(
            message("The log has the vehicles {ids}. Give vehicle a vehicle_id.", ids=joined(logged_ids))
        )
    vehicle_id = cells.get("vehicle_id") or next(iter(logged_ids), _VEHICLE)
    # Reviews name the vehicle as the sheet spells it.
    vehicle_id = find_vehicle(vehicle_id, settings.vehicles) or vehicle_id
    sheet = _as_sheet({**cells, "vehicle_id": vehicle_id})
    with collecting(_VEHICLE) as notices:
        own = read_vehicles(sheet, _VEHICLE, settings.rules, kept=settings.kept)
    if not logged_ids:
        log_input = log_input.described_by({"vehicle_id": vehicle_id})
    elif not any(logged in own or find_vehicle(logged, own) for logged in logged_ids):
        raise BrakelineError(
            message(
                "The log is of {ids}, but vehicle is {vehicle_id}. Correct one of them, or override the "
                "log's with the descriptor vehicle_id.",
                ids=joined(logged_ids),
                vehicle_id=vehicle_id,
            )
        )
    changed = replace(
        settings,
        vehicles={**settings.vehicles, **own},
        vehicles_sheet=settings.vehicles_sheet if len(logged_ids) > 1 else (_VEHICLE, sheet),
        notices=(*settings.notices, *notices),
    )
    return log_input._replace(settings=changed)


def _vehicle_ids(log_input: LogInput) -> list[str]:
    """Find the vehicles that a log names. With none known, each run is rejected before it is measured."""
    rows = measure_files(log_input.folder, log_input.sources, replace(log_input.settings, vehicles={}))
    return sorted(rows["vehicle_id"].drop_nulls().unique())


def _as_sheet(cells: Mapping[str, str]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([cells.keys(), cells.values()])
    return text.getvalue().encode("utf-8-sig")
