"""Read all in a data folder that is not a run: rules, sheets, profiles, run logs, reviews and suites."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from brakeline.errors import Reject
from brakeline.io import layout
from brakeline.io.additions import (
    PLUGINS,
    asked_of_logs,
    declare_columns,
    load_packed,
    metrics_of,
    read_kept_names,
)
from brakeline.io.faults import Faults
from brakeline.io.notices import Notice, collecting
from brakeline.io.sheets.formats import read_grids
from brakeline.io.sheets.points import read_points
from brakeline.io.sheets.predata import read_predata_files
from brakeline.io.sheets.reviews import Review, read_reviews
from brakeline.io.sheets.runlogs import RunLog, read_runlogs
from brakeline.io.sheets.vehicles import read_vehicles
from brakeline.io.suites.read import FOUL, UserExpectation, UserSuite, read_suites
from brakeline.io.text import fold, readable_path
from brakeline.io.tracks.profile import TrackProfile, read_profile
from brakeline.messages import message
from brakeline.model.case import Points, Predata
from brakeline.model.facts.checks import CHECKS
from brakeline.model.facts.fact import FactRegistry
from brakeline.model.facts.registry import STORED_FACTS
from brakeline.model.metrics import Metric
from brakeline.model.plugins import Plugins
from brakeline.model.rules.book import RuleBook
from brakeline.model.rules.load import load_rules
from brakeline.model.tables.runs import RUNS
from brakeline.model.user_columns import UserColumns
from brakeline.model.vehicle import Vehicle


@dataclass(frozen=True)
class Settings:
    """What the runs of a data folder are measured and scored by."""

    rules: RuleBook
    vehicles: Mapping[str, Vehicle]
    predata: Predata
    points: Points
    profiles: Mapping[str, TrackProfile]  # by the track's folded name
    runlog: RunLog
    vehicles_sheet: tuple[str, bytes]  # its name and content
    reviews: tuple[Review, ...] = ()
    notices: tuple[Notice, ...] = ()
    suites: tuple[UserSuite, ...] = ()
    kept: tuple[str, ...] = ()  # the names in `keep_columns`
    plugins: Plugins = field(default_factory=Plugins)
    metrics: tuple[Metric, ...] = ()  # those of the plug-ins

    @cached_property
    def user_columns(self) -> UserColumns:
        """The columns that the kept names and the metrics add to the tables."""
        return declare_columns(self.kept, self.metrics, self.vehicles)

    @cached_property
    def facts(self) -> FactRegistry:
        """The facts that measuring may give: the built-in ones, and those of the user's columns."""
        return STORED_FACTS.extended(column.fact for column in self.user_columns.of(RUNS.name))

    @cached_property
    def asked(self) -> tuple[str, ...]:
        """The further columns to read from each log, by their prefixed names."""
        return asked_of_logs(self.kept, self.metrics)

    @cached_property
    def default_profile(self) -> TrackProfile | None:
        """The profile of a track that has none. It is needed only to ask for the user's columns."""
        return TrackProfile(asked=self.asked) if self.asked else None

    @property
    def foul_expectations(self) -> list[UserExpectation]:
        """Give those of the user's expectations that make fouls, and so can change a score."""
        return [one for suite in self.suites for one in suite.expectations if one.effect == FOUL]

    def profile(self, track: str | None) -> TrackProfile | None:
        """Find a track's profile, whatever the case, width and spacing of its name."""
        return self.profiles.get(fold(track)) if track and self.profiles else None


def read_settings(files: Mapping[str, bytes], faults: Faults | None = None) -> Settings:
    """Parse `files`, which maps paths relative to DATA to their content, and `PLUGINS` to any plug-ins.

    All faults are raised as one error. If `faults` is given, they are added to it instead, and the result
    holds what could be read. Such settings must never be used to publish.
    """
    settings, found = _read(tuple(sorted(files.items())))
    found.hand_to(faults)
    return settings


@lru_cache(maxsize=1)
def _read(files: tuple[tuple[str, bytes], ...]) -> tuple[Settings, Faults]:
    faults = Faults()
    with collecting() as notices:
        settings = _parse({readable_path(path): content for path, content in files}, faults)
    return replace(settings, notices=tuple(dict.fromkeys(notices))), faults


def _parse(files: Mapping[str, bytes], faults: Faults) -> Settings:
    def within(folder: str) -> dict[str, bytes]:
        return {path: content for path, content in files.items() if layout.folder_of(path) == folder}

    kept = _kept(files, faults)
    plugins, metrics = _plugins(files, kept, faults)
    sheets = _top_sheets(files, faults)
    rules = _rules(within("rules"), faults)
    vehicles = read_vehicles(*sheets["vehicles"], rules, faults, kept) if "vehicles" in sheets else {}
    reviews: tuple[Review, ...] = ()
    with faults.gathering():
        reviews = read_reviews(*sheets["reviews"], vehicles) if "reviews" in sheets else ()
    predata_files = within("predata")
    if "predata" in sheets:
        content, path = sheets["predata"]
        predata_files[path] = content
    vehicles_content, vehicles_path = sheets.get("vehicles", (b"", "vehicles.csv"))
    return Settings(
        rules=rules,
        vehicles=vehicles,
        predata=read_predata_files(predata_files, rules, vehicles, faults),
        points=read_points(*sheets["points"], rules, faults) if "points" in sheets else {},
        profiles=_profiles(within("tracks"), asked_of_logs(kept, metrics), faults),
        runlog=_runlog(within("runlogs"), kept, faults),
        vehicles_sheet=(vehicles_path, vehicles_content),
        reviews=reviews,
        suites=tuple(read_suites(within("expectations"), CHECKS, faults)),
        kept=kept,
        plugins=plugins,
        metrics=metrics,
    )


def _kept(files: Mapping[str, bytes], faults: Faults) -> tuple[str, ...]:
    paths = list(filter(layout.is_options_file, files))
    if len(paths) > 1:
        faults.append(_both(*paths[:2]))
    with faults.gathering():
        return read_kept_names(files[paths[0]], paths[0]) if paths else ()
    return ()


def _plugins(
    files: Mapping[str, bytes], kept: tuple[str, ...], faults: Faults
) -> tuple[Plugins, tuple[Metric, ...]]:
    if PLUGINS in files:
        with faults.gathering():
            plugins = load_packed(files[PLUGINS])
            return plugins, metrics_of(plugins, kept)
    return Plugins(), ()


def _both(first: str, second: str) -> str:
    return message(
        "The data folder has both {first} and {second}. Keep the one that is meant.",
        first=first,
        second=second,
    )


def _top_sheets(files: Mapping[str, bytes], faults: Faults) -> dict[str, tuple[bytes, str]]:
    """Choose the file of each sheet. A blank workbook gives way to a filled file beside it."""
    sheets = {}
    for sheet in layout.SHEETS:
        paths = [path for path in files if layout.sheet_of(path) == sheet]
        if len(paths) > 1:
            paths = [path for path in paths if not _is_unfilled(files[path], path)] or paths[:1]
        if len(paths) > 1:
            faults.append(_both(*paths[:2]))
        if paths:
            sheets[sheet] = (files[paths[0]], paths[0])
    return sheets


def _is_unfilled(content: bytes, source: str) -> bool:
    try:
        return sum(any(row) for grid in read_grids(content, source) for row in grid.rows) <= 1
    except Reject:
        return False


def _rules(files: Mapping[str, bytes], faults: Faults) -> RuleBook:
    with faults.gathering():
        return load_rules(files)
    return load_rules()


def _profiles(files: Mapping[str, bytes], asked: tuple[str, ...], faults: Faults) -> dict[str, TrackProfile]:
    profiles: dict[str, TrackProfile] = {}
    for path, content in files.items():
        track = fold(layout.track_of(path))
        if track in profiles:
            faults.append(
                message(
                    "{source} and {path} are profiles of one track. Keep one.",
                    source=profiles[track].source,
                    path=path,
                )
            )
        with faults.gathering():
            profiles[track] = replace(read_profile(content, path), asked=asked)
    return profiles


def _runlog(files: Mapping[str, bytes], kept: tuple[str, ...], faults: Faults) -> RunLog:
    with faults.gathering():
        return read_runlogs(files, kept)
    # That named the first bad file. Name the others too, and keep the good ones.
    good = {}
    for path, content in files.items():
        with faults.gathering():
            read_runlogs({path: content}, kept)
            good[path] = content
    return read_runlogs(good, kept)
