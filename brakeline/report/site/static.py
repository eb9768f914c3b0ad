"""The static site under OUT/report."""

import json
import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import polars as pl

from brakeline.io.folders.folder import Folder
from brakeline.messages import message
from brakeline.model.tables.schema import CASE
from brakeline.report.form.workbook import form_of
from brakeline.report.site.fingerprints import Fingerprints, of_forms
from brakeline.report.site.forms import workbooks_of
from brakeline.report.site.jobs import JOBS, written_jobs
from brakeline.report.site.names import slug, workbook_path
from brakeline.report.site.payload import Payload, as_script
from brakeline.report.site.programme import page_data, programme
from brakeline.report.site.shell import assets, index_page
from brakeline.report.site.site_folder import INDEX, SITE, WRITERS, SiteFolder
from brakeline.report.site.vehicle import vehicle_payloads
from brakeline.report.site.videos import address_on_disk, find_videos, video_data
from brakeline.report.tables import Tables
from brakeline.store.failures import warn, wrap_os_errors
from brakeline.store.release import Release

DEFAULT_TRACES = 250
_BEFORE_OUTLIERS = 40  # the newest runs, which come first even if time runs out
_DEFAULT_TRACING_S = 30.0
_TRACES_AT_ONCE = 125
_SHOWN_RELEASE = "release.txt"  # tells a job whether the site needs a refresh
_FINGERPRINTS = "data/workbooks.json"


def write_site(release: Release, traces: int | None = None, lang: str | None = None) -> str:
    """Write or refresh the site in OUT, and return where its index page is.

    `traces` runs get charts. By default that is 250 and the outliers' runs, as far as 30 s allow.
    `lang` is the language in which the pages open.
    """
    out, tables = release.folder, Tables(release)
    with wrap_os_errors(f"{out.url}/{SITE}"):
        videos = video_data(tables, find_videos(tables), partial(address_on_disk, out))
        write_files(out, SITE, tables, written_jobs(out), videos, traces, lang)
    return f"{out.url}/{SITE}/{INDEX}"


def write_files(
    folder: Folder,
    name: str,
    tables: Tables,
    jobs: Payload,
    videos: Payload,
    traces: int | None,
    lang: str | None,
) -> None:
    """Write or refresh a site of these tables, in the folder `name` of `folder`."""
    with ThreadPoolExecutor(WRITERS) as writers:
        site = SiteFolder(folder, name, writers)
        with _writing_workbooks(site, tables):
            fingerprints = Fingerprints(tables)
            for asset in assets().values():
                site.add(asset.path, asset.content)
            trace_files = _write_traces(site, tables, fingerprints, traces)
            vehicle_files = _write_vehicles(site, tables, fingerprints, trace_files)
            files = {page: site.add_data(page, data(tables)) for page, data in page_data(tables).items()}
            files["videos"] = site.add_data("videos", videos)
        site.write(JOBS, as_script(jobs))
        programme_path = site.add_data("programme", programme(tables, files, vehicle_files))
        site.switch(index_page(programme_path, live=False, lang=lang))
        for path in sorted(site.held):
            warn(
                message(
                    "{url}/{name}/{path} is out of date, as another program holds it open. Close it.",
                    url=folder.url,
                    name=name,
                    path=path,
                )
            )
        # A site with an old workbook claims no release, so that the next job refreshes it again.
        site.write_in_turn(_SHOWN_RELEASE, b"" if site.held else tables.release.release_id.encode())


def _write_traces(
    site: SiteFolder, tables: Tables, fingerprints: Fingerprints, count: int | None
) -> dict[str, str]:
    # Imported here, so that the forms are being written while scipy loads.
    from brakeline.report.site.traces import most_wanted_first, trace_payloads

    deadline_s = time.monotonic() + (_DEFAULT_TRACING_S if count is None else math.inf)
    runs = _runs_to_trace(most_wanted_first(tables.stored_runs), tables["study_outliers"], count)
    paths = {key: f"traces/{key}.{fingerprints.of_trace(key)}.js" for key in runs["key"]}
    files = {key: path for key, path in paths.items() if site.keep(path)}
    # The runs of one file go together, at the turn of the most wanted, so that it is read once.
    due = runs.filter(~pl.col("key").is_in(list(files))).with_row_index("turn")
    for some in (
        due.sort(pl.col("turn").min().over("source"), "turn").drop("turn").iter_slices(_TRACES_AT_ONCE)
    ):
        if time.monotonic() > deadline_s:
            break
        for key, payload in zip(some["key"], trace_payloads(tables, some), strict=True):
            # Why a trace is missing goes under another name, so that the next refresh tries again.
            missing = "missing" in payload
            files[key] = (
                site.add_data("missing", payload) if missing else site.add(paths[key], as_script(payload))
            )
    return files


def _runs_to_trace(runs: pl.DataFrame, outliers: pl.DataFrame, count: int | None) -> pl.DataFrame:
    """Take `count` runs, or else the default number and all those to which the study's outliers lead."""
    first, others = runs.head(_BEFORE_OUTLIERS), runs.slice(_BEFORE_OUTLIERS)
    of_outliers = others.join(outliers, list(CASE), "semi", nulls_equal=True, maintain_order="left")
    rest = others.join(of_outliers, "key", "anti", maintain_order="left")
    wanted = DEFAULT_TRACES + of_outliers.height if count is None else count
    return pl.concat([first, of_outliers, rest]).head(min(runs.height, wanted))


def _write_vehicles(
    site: SiteFolder, tables: Tables, fingerprints: Fingerprints, trace_files: dict[str, str]
) -> dict[str, str]:
    files = {
        name: f"data/vehicle-{slug(name)}.{fingerprints.of_vehicle(name, trace_files)}.js"
        for name in tables["vehicles"]["vehicle_id"]
    }
    changed = [name for name, path in files.items() if not site.keep(path)]
    for name, payload in zip(changed, vehicle_payloads(tables, changed, trace_files), strict=True):
        site.write(files[name], as_script(payload))
    return files


@contextmanager
def _writing_workbooks(site: SiteFolder, tables: Tables) -> Iterator[None]:
    """Write the forms that have changed, while the body writes the rest of the site.

    Workbooks keep readable names, so a list of fingerprints tells which are up to date.
    """
    known = _known_fingerprints(site)
    wanted, fresh, due = {}, {}, {}
    for assessment, fingerprint in of_forms(tables).items():
        path = workbook_path(*assessment)
        wanted[path] = fingerprint
        if site.keep(path) and known.get(path) == fingerprint:
            fresh[path] = fingerprint
        else:
            due[path] = form_of(tables, *assessment)
    with workbooks_of(due) as workbooks:
        yield
        # Listed as unknown while they are written: a refresh cut short must not vouch for the wrong content.
        site.write_in_turn(_FINGERPRINTS, json.dumps(fresh).encode())
        for path, content in workbooks:
            site.write(path, content)
    site.wait()
    written = {path: mark for path, mark in wanted.items() if path not in site.held}
    site.write_in_turn(_FINGERPRINTS, json.dumps(written).encode())


def _known_fingerprints(site: SiteFolder) -> dict[str, str]:
    try:
        return dict(json.loads(site.read(_FINGERPRINTS)))
    except (FileNotFoundError, ValueError):
        return {}
