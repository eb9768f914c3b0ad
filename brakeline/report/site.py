"""The static site under OUT/report.

Every script and style sheet is named by a digest of what it is made from, and is reached from the index
page. So a refresh adds files, replaces the index page in one step, and only then removes what is stale.
"""

import json
import math
import time
from pathlib import PurePosixPath

import polars as pl

from brakeline.report.fingerprints import Fingerprints, of_form
from brakeline.report.names import INDEX, hashed_path, slug, workbook_path
from brakeline.report.payload import Payload, as_script
from brakeline.report.programme import PAGE_DATA, programme
from brakeline.report.shell import assets, index_page
from brakeline.report.tables import Tables
from brakeline.report.traces import most_wanted_first, trace_payloads
from brakeline.report.vehicle import vehicle_payloads
from brakeline.report.workbooks import form_of
from brakeline.storage.folder import Folder
from brakeline.store.release import Release

SITE = "report"
DEFAULT_TRACES = 300
_DEFAULT_TRACING_S = 30.0
_TRACES_AT_ONCE = 100
_OWNED = ("assets", "data", "traces", "workbooks")
_FINGERPRINTS = "data/workbooks.json"


def write_site(release: Release, traces: int | None = None) -> str:
    """Write or refresh the site, and return where its index page is.

    `traces` runs get charts. By default that is 300, or fewer if their logs take over 30 s to read.
    """
    tables, site = Tables(release), _Site(release.folder)
    fingerprints = Fingerprints(tables)
    for asset in assets().values():
        site.add(asset.path, asset.content)
    trace_files = _write_traces(site, tables, fingerprints, traces)
    vehicle_files = _write_vehicles(site, tables, fingerprints, trace_files)
    files = {name: site.add_data(name, data(tables)) for name, data in PAGE_DATA.items()}
    _write_workbooks(site, tables)
    site.switch(index_page(site.add_data("programme", programme(tables, files, vehicle_files)), live=False))
    return f"{release.folder.url}/{SITE}/{INDEX}"


class _Site:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._kept: set[str] = set()
        self._found = {f"{part}/{name}" for part in _OWNED for name in folder.names(f"{SITE}/{part}")}

    def keep(self, path: str) -> bool:
        """Save a file from removal. False if it is yet to be written."""
        self._kept.add(path)
        return path in self._found

    def read(self, path: str) -> bytes:
        return self._folder.read(f"{SITE}/{path}")

    def write(self, path: str, content: bytes) -> None:
        self._folder.write(f"{SITE}/{path}", content)
        self._kept.add(path)
        self._found.add(path)

    def add(self, path: str, content: bytes) -> str:
        if not self.keep(path):
            self.write(path, content)
        return path

    def add_data(self, name: str, payload: Payload) -> str:
        content = as_script(payload)
        return self.add(hashed_path(f"data/{name}", content), content)

    def switch(self, index: bytes) -> None:
        self.write(INDEX, index)
        for path in sorted(self._found - self._kept):
            # Hidden files are another writer's unfinished ones, or Excel's locks.
            if not PurePosixPath(path).name.startswith((".", "~$")):
                self._folder.remove(f"{SITE}/{path}")


def _write_traces(
    site: _Site, tables: Tables, fingerprints: Fingerprints, count: int | None
) -> dict[str, str]:
    deadline_s = time.monotonic() + (_DEFAULT_TRACING_S if count is None else math.inf)
    runs = most_wanted_first(tables["runs"])
    runs = runs.head(min(runs.height, DEFAULT_TRACES if count is None else count))
    paths = {key: f"traces/{key}.{fingerprints.of_trace(key)}.js" for key in runs["key"]}
    files = {key: path for key, path in paths.items() if site.keep(path)}
    for some in runs.filter(~pl.col("key").is_in(list(files))).iter_slices(_TRACES_AT_ONCE):
        if time.monotonic() > deadline_s:
            break
        for key, payload in zip(some["key"], trace_payloads(tables.release, some), strict=True):
            # Why a trace is missing goes under another name, so that the next refresh tries again.
            missing = "missing" in payload
            files[key] = (
                site.add_data("missing", payload) if missing else site.add(paths[key], as_script(payload))
            )
    return files


def _write_vehicles(
    site: _Site, tables: Tables, fingerprints: Fingerprints, trace_files: dict[str, str]
) -> dict[str, str]:
    files = {
        name: f"data/vehicle-{slug(name)}.{fingerprints.of_vehicle(name, trace_files)}.js"
        for name in tables["vehicles"]["vehicle_id"]
    }
    changed = [name for name, path in files.items() if not site.keep(path)]
    for name, payload in zip(changed, vehicle_payloads(tables, changed, trace_files), strict=True):
        site.write(files[name], as_script(payload))
    return files


def _write_workbooks(site: _Site, tables: Tables) -> None:
    """Workbooks keep readable names, so a list of fingerprints tells which are up to date."""
    known = _known_fingerprints(site)
    forms = {workbook_path(*assessment): form_of(tables, *assessment) for assessment in tables.assessments()}
    wanted = {path: of_form(form) for path, form in forms.items()}
    fresh = {path: mark for path, mark in wanted.items() if site.keep(path) and known.get(path) == mark}
    # Listed as unknown while they are written: a refresh cut short must not vouch for the wrong content.
    site.write(_FINGERPRINTS, json.dumps(fresh).encode())
    for path in sorted(wanted.keys() - fresh.keys()):
        site.write(path, forms[path].workbook())
    site.write(_FINGERPRINTS, json.dumps(wanted).encode())


def _known_fingerprints(site: _Site) -> dict[str, str]:
    try:
        return dict(json.loads(site.read(_FINGERPRINTS)))
    except (FileNotFoundError, ValueError):
        return {}
