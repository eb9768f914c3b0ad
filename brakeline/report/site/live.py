"""The site of the current release, each file made when it is asked for."""

import json
import time
from collections.abc import Callable
from functools import partial
from threading import Lock

import polars as pl

from brakeline.report.form.workbook import form_of
from brakeline.report.site.jobs import JOBS, last_jobs
from brakeline.report.site.names import slug, workbook_path
from brakeline.report.site.payload import Payload, as_script
from brakeline.report.site.programme import PAGE_DATA, programme
from brakeline.report.site.shell import assets, index_page
from brakeline.report.site.site_folder import INDEX
from brakeline.report.site.traces import trace_payloads
from brakeline.report.site.vehicle import vehicle_payloads
from brakeline.report.site.videos import Video, address_in_site, find_videos, video_data
from brakeline.report.tables import Tables
from brakeline.store.release import Release
from brakeline.store.releases import Store

_KEPT_RELEASES = 2  # an open page asks for the last release's files until it has noticed the new one


class LiveSite:
    """Makes the site's files on demand. A path is looked up among the site's own, never on the disk."""

    def __init__(self, store: Store, lang: str | None = None) -> None:
        self._store, self._lang = store, lang
        self._assets = dict(assets().values())
        self._releases: dict[str, _ReleaseFiles] = {}
        self._lock = Lock()

    def get(self, path: str) -> bytes | None:
        """Return the file at this path of the site, or None if there is none."""
        if path in self._assets:
            return self._assets[path]
        with self._lock:
            current = self._current()
            programme_path = current.programme_path if current else None
            releases = list(self._releases.values())
        if path == INDEX:
            return index_page(programme_path, live=True, lang=self._lang)
        if path == "current.json":
            # With the server's time, as a tablet's own clock may be wrong.
            news = {
                "programme": programme_path,
                "now_ms": 1000 * time.time(),
                **last_jobs(self._store.folder),
            }
            return json.dumps(news).encode()
        if path == JOBS:
            return as_script(last_jobs(self._store.folder))
        return next((found for files in reversed(releases) if (found := files.get(path)) is not None), None)

    def video(self, path: str) -> Video | None:
        """Return the video at this path of the site, or None if no run has such a video."""
        with self._lock:
            current = self._current()
        return current.video(path) if current else None

    def _current(self) -> "_ReleaseFiles | None":
        release = self._store.current()
        if release is None:
            return None
        files = self._releases.pop(release.release_id, None) or _ReleaseFiles(release)
        self._releases = dict([*self._releases.items(), (release.release_id, files)][-_KEPT_RELEASES:])
        return files


class _ReleaseFiles:
    def __init__(self, release: Release) -> None:
        self._tables = tables = Tables(release)
        self._folder = f"data/{release.release_id}"
        self.programme_path = f"{self._folder}/programme.js"
        pages = {name: f"{self._folder}/{name}.js" for name in PAGE_DATA}
        vehicles = {
            name: f"{self._folder}/vehicle-{slug(name)}.js" for name in tables["vehicles"]["vehicle_id"]
        }
        files = pages | {"videos": f"{self._folder}/videos.js"}
        self._videos: dict[str, Video] | None = None
        self._workbooks = {workbook_path(*assessment): assessment for assessment in tables.assessments()}
        self._data: dict[str, Callable[[], Payload]] = {
            self.programme_path: partial(programme, tables, files, vehicles),
            files["videos"]: lambda: video_data(tables, self._find_videos(), address_in_site),
            **{path: partial(PAGE_DATA[name], tables) for name, path in pages.items()},
            **{path: partial(self._vehicle, name) for name, path in vehicles.items()},
        }

    def get(self, path: str) -> bytes | None:
        if path in self._data:
            return as_script(self._data[path]())
        if path in self._workbooks:
            return form_of(self._tables, *self._workbooks[path]).workbook()
        key = path.rpartition("-")[2].removesuffix(".js")
        if path == self._trace_path(key):
            run = self._tables["runs"].filter(pl.col("key") == key)
            return as_script(next(trace_payloads(self._tables, run))) if run.height else None
        return None

    def video(self, path: str) -> Video | None:
        videos = self._find_videos() if self._videos is None else self._videos
        return next((video for video in videos.values() if address_in_site(video) == path), None)

    def _find_videos(self) -> dict[str, Video]:
        """Look again each time that a page asks, since a video may arrive without a release."""
        self._videos = find_videos(self._tables)
        return self._videos

    def _trace_path(self, key: str) -> str:
        return f"{self._folder}/trace-{key}.js"

    def _vehicle(self, vehicle_id: str) -> Payload:
        keys = self._tables.rows_of("runs", vehicle_id=vehicle_id)["key"]
        return next(
            vehicle_payloads(self._tables, [vehicle_id], {key: self._trace_path(key) for key in keys})
        )
