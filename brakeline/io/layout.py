"""What each file of a data folder is, judged by its name alone."""

import re
from collections.abc import Collection
from pathlib import PurePosixPath

from brakeline.io.text import fold, readable_path

SHEETS = ("vehicles", "predata", "points", "reviews")
RUN_FOLDERS = ("telemetry", "results")
SETTINGS_FOLDERS = ("runlogs", "tracks", "rules", "expectations", "predata")

# Windows hides suffixes, so people type one more: predata.csv.csv, east.toml.txt.
_SHEET_SUFFIXES = re.compile(r"(?:\.(?:csv|tsv|txt|xlsx|xlsm|xls))+$", re.IGNORECASE)
_TOML_SUFFIXES = re.compile(r"(?:\.toml)+(?:\.txt)?$", re.IGNORECASE)
_JSON_SUFFIXES = re.compile(r"(?:\.json)+(?:\.txt)?$", re.IGNORECASE)
_VIDEO = re.compile(r"\.(?:mp4|m4v|mov|avi|mkv|mts|m2ts|mpe?g|wmv|webm|ogv)$", re.IGNORECASE)
_SIDE_FILE = re.compile(
    r"\.(?:lrv|thm|wav|mp3|m4a"
    r"|jpe?g|png|gif|bmp|tiff?|heic|svg|pdf|docx?|pptx?|md|html?"
    r"|spec|dbc|cfg|ini|md5|sha256|bak|tmp)$"
    r"|(?:^|/)(?:currenttestspec|readme|notes?|memo|メモ|licen[cs]e)(?:\.txt)?$"
    r"|(?:^|/)(?-i:[0-9A-F]{8})$",  # what Excel writes while it saves
    re.IGNORECASE,
)
_NEAR_NAMES = {
    "vehicles": "vehicle|vehiclelist|車両|車両一覧",
    "predata": "事前データ",
    "points": "point|配点|配点表",
    "reviews": "review",
    "telemetry": "telemetries|テレメトリ",
    "results": "result|結果|試験結果",
    "runlogs": "runlog|走行記録",
    "tracks": "track|profile|profiles",
    "rules": "rule",
    "expectations": "expectation",
}
# What people and Windows add to the name of a copy.
_COPY_MARKS = re.compile(r"[\d()\[\]-]+|copyof|copy|の?コピー|new|final|latest|最新版?|修正版|v(?=\d)")
_PROFILE_LIKE = re.compile(r"\.toml\b|\.(?:tml|tom|tmol|txt|rtf|ya?ml|json)$|/[^./]+$", re.IGNORECASE)


def folder_of(path: str) -> str | None:
    """Name the input folder that a path lies in or is. Letter case and spacing do not matter."""
    name = fold(path.partition("/")[0])
    return name if name in RUN_FOLDERS or name in SETTINGS_FOLDERS else None


def sheet_of(path: str) -> str | None:
    """Name the sheet that a file at the top of the data folder is, such as `predata`."""
    stem, found = _SHEET_SUFFIXES.subn("", path)
    return fold(stem) if found and fold(stem) in SHEETS else None


def is_options_file(path: str) -> bool:
    """Tell whether a file at the top of the data folder is `settings.toml`."""
    stem, found = _TOML_SUFFIXES.subn("", path)
    return bool(found) and fold(stem) == "settings"


def track_of(path: str) -> str:
    """Name the track whose profile the file is."""
    return _TOML_SUFFIXES.sub("", PurePosixPath(path).name)


def is_setting(path: str) -> bool:
    """Tell whether a file in one of the settings folders has a format that is read there."""
    if folder_of(path) == "expectations":
        return bool(_JSON_SUFFIXES.search(path))
    suffixes = _SHEET_SUFFIXES if folder_of(path) in ("runlogs", "predata") else _TOML_SUFFIXES
    return bool(suffixes.search(path))


def is_side_file(path: str) -> bool:
    """Tell whether a file is of a kind that labs keep beside their data, such as a photo."""
    return bool(_SIDE_FILE.search(path)) or is_video(path)


def is_video(path: str) -> bool:
    """Tell whether a file is a video, or a name is that of their folder. Only the pages look at these."""
    return bool(_VIDEO.search(path)) or ("/" not in path and fold(path) == "videos")


def likely_meant(name: str) -> str | None:
    """Name the sheet or folder that an unread name at the top of the data folder resembles."""
    word = _COPY_MARKS.sub("", fold(readable_path(name).partition(".")[0]))
    return next((ours for ours, near in _NEAR_NAMES.items() if word in (ours, *near.split("|"))), None)


def is_unread_toml(path: str, settings: Collection[str]) -> bool:
    """Tell whether an unread file looks like a profile or a rule file that `settings` lacks."""
    stem = fold(PurePosixPath(path).name.partition(".")[0])
    has_twin = any(fold(track_of(other)) == stem for other in settings)
    return bool(_PROFILE_LIKE.search(path)) and not has_twin
