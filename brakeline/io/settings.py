"""All in a data folder that is not a run: rules, vehicles, pre-data, points, track profiles and run logs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import PurePosixPath

from brakeline.errors import BrakelineError
from brakeline.io.notices import Notice, collecting
from brakeline.io.sheets.points import read_points
from brakeline.io.sheets.predata import read_predata
from brakeline.io.sheets.reviews import Review, read_reviews
from brakeline.io.sheets.runlogs import RunLog, read_runlogs
from brakeline.io.sheets.vehicles import read_vehicles
from brakeline.io.text import fold
from brakeline.io.tracks.profile import TrackProfile, read_profile
from brakeline.model.case import Points, Predata
from brakeline.model.rules.book import RuleBook
from brakeline.model.rules.load import load_rules
from brakeline.model.vehicle import Vehicle


@dataclass(frozen=True)
class Settings:
    rules: RuleBook
    vehicles: Mapping[str, Vehicle]
    predata: Predata
    points: Points
    profiles: Mapping[str, TrackProfile]  # by folded name: letter case does not tell tracks apart
    runlog: RunLog
    vehicles_sheet: tuple[str, bytes]
    reviews: tuple[Review, ...] = ()
    notices: tuple[Notice, ...] = ()

    def profile(self, track: str | None) -> TrackProfile | None:
        return self.profiles.get(fold(track)) if track and self.profiles else None


def read_settings(files: Mapping[str, bytes]) -> Settings:
    """`files` maps paths relative to DATA to their content."""
    return _read(tuple(sorted(files.items())))


@lru_cache(maxsize=1)
def _read(files: tuple[tuple[str, bytes], ...]) -> Settings:
    with collecting() as notices:
        return replace(_parse(files), notices=tuple(notices))


def _parse(files: tuple[tuple[str, bytes], ...]) -> Settings:
    def within(folder: str) -> dict[str, bytes]:
        return {path: content for path, content in files if path.startswith(f"{folder}/")}

    sheets = {PurePosixPath(path).stem.lower(): (content, path) for path, content in files if "/" not in path}
    rules = load_rules(within("rules"))
    vehicles = read_vehicles(*sheets["vehicles"], rules)
    return Settings(
        rules,
        vehicles,
        read_predata(*sheets["predata"], rules, vehicles) if "predata" in sheets else {},
        read_points(*sheets["points"], rules) if "points" in sheets else {},
        _profiles(within("tracks")),
        read_runlogs(within("runlogs")),
        sheets["vehicles"][::-1],
        read_reviews(*sheets["reviews"], vehicles) if "reviews" in sheets else (),
    )


def _profiles(files: Mapping[str, bytes]) -> dict[str, TrackProfile]:
    profiles: dict[str, TrackProfile] = {}
    for path, content in files.items():
        track = fold(PurePosixPath(path).stem)
        if track in profiles:
            raise BrakelineError(f"{profiles[track].source} and {path} are profiles of one track. Keep one.")
        profiles[track] = read_profile(content, path)
    return profiles
