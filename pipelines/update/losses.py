"""Refuse an update that would lose results through a mishap, such as a share that is not mounted.

An ordinary deletion passes. What was meant all the same is published with `--allow-removals`.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import PurePosixPath

import polars as pl

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.io.folders.local import LocalFolder
from brakeline.io.layout import RUN_FOLDERS, SETTINGS_FOLDERS, folder_of
from brakeline.io.source import Source
from brakeline.messages import joined, message
from brakeline.model.plugins import Plugins
from brakeline.model.tables.schema import messages_in
from brakeline.report.printing import counted
from brakeline.store.release import Release

RUN_COLUMNS = ("source", "vehicle_id", "started_at")
_FEW = 5  # losing fewer files or runs than this is ordinary, even if they were most
_FILES_OF_A_WHOLE_FOLDER = 3  # a folder with fewer is emptied by an ordinary deletion
_MOST_NAMED = 3


def check_files_remain(
    data: Folder, sources: Mapping[str, Source], sizes_before_bytes: Mapping[str, int], allowed: bool
) -> None:
    """Stop before anything is read if there are no files, or most of them have gone."""
    if not sources:
        raise BrakelineError(
            message(
                "{url} has no files under telemetry/ or results/. Add some, or mount the share.", url=data.url
            )
        )
    gone, count_before = len(sizes_before_bytes.keys() - sources.keys()), len(sizes_before_bytes)
    has_shrunk = 2 * sum(source.size_bytes for source in sources.values()) < sum(sizes_before_bytes.values())
    if not allowed and (2 * len(sources) < count_before or (has_shrunk and gone >= _FEW)):
        raise _refusal(
            message(
                "Most of the input has vanished: {gone:,} of {count_before:,} files are gone from {url}.",
                gone=gone,
                count_before=count_before,
                url=data.url,
            )
        )


def check_plugins_remain(parent: Release, plugins: Plugins) -> None:
    """Stop if a plug-in of the last release was forgotten. To edit or to rename one is no mishap."""
    given, added = plugins.names_by_plugin(), {addition.name for addition in plugins.additions}
    for plugin, names in parent.manifest.get("plugins", {}).items():
        if plugin not in given and (lost := [name for name in names if name not in added]):
            raise BrakelineError(
                message(
                    "The current release has {names} from the plug-in {plugin}, which this job lacks. "
                    "Nothing was published. Give it with --plugin, or add --allow-removals to do without.",
                    names=_first_few(lost),
                    plugin=plugin,
                )
            )


def check_files_were_readable(data: Folder, rejected: pl.DataFrame, file_count: int) -> None:
    """Stop if most files could not be opened. `rejected` are the measurements of those that could not."""
    failed = rejected["source"].n_unique()
    if failed > 1 and 2 * failed > file_count:
        first = rejected.sort("source").head(1)
        raise BrakelineError(
            message(
                "{failed:,} of {file_count:,} files in {url} cannot be read, so nothing was published. The "
                "first is {source}. {cause}",
                failed=failed,
                file_count=file_count,
                url=data.url,
                source=first["source"][0],
                cause=messages_in(first)[0],
            )
        )


def check_results_remain(
    data: Folder,
    before: pl.DataFrame,
    after: pl.DataFrame,
    *,
    files: Collection[str],
    removed: Collection[str],
    vehicles: Collection[str],
) -> None:
    """Stop if a whole folder, a vehicle or most runs would be lost.

    `before` and `after` are the two releases' runs. `files` are all the logs, sheets and settings that
    remain, `removed` those that have gone, and `vehicles` the ids in the vehicles sheet.
    """
    lost = _lost_runs(before, after)
    for folder in _vanished_folders(data, files, removed):
        _check_folder_was_moved(folder, before, lost)
    vanished = lost.filter(~pl.col("vehicle_id").is_in(after["vehicle_id"].unique().implode()))
    names = sorted(set(vanished["vehicle_id"]))
    if unlisted := [name for name in names if name not in vehicles]:
        raise _refusal(
            message(
                "The vehicles sheet no longer lists {unlisted}, whose results would be lost.",
                unlisted=_first_few(unlisted),
            )
        )
    if vanished["source"].n_unique() > 1 and vanished.height >= _FEW:
        raise _refusal(
            message(
                "All {count:,} runs of {names} would be lost.", count=vanished.height, names=_first_few(names)
            )
        )
    if 2 * after.height < before.height and before.height - after.height >= _FEW:
        raise _refusal(
            message(
                "Only {after:,} of {before:,} runs would remain.",
                after=after.height,
                before=before.height,
            )
        )


def _check_folder_was_moved(folder: str, before: pl.DataFrame, lost: pl.DataFrame) -> None:
    is_inside = pl.col("source").str.starts_with(f"{folder}/")
    lost_count = lost.filter(is_inside).height
    if 2 * lost_count > before.filter(is_inside).height:
        runs = counted(lost_count, "run")
        raise _refusal(
            message("Every file under {folder}/ is gone, and {runs} would be lost.", folder=folder, runs=runs)
        )
    if folder_of(folder) in SETTINGS_FOLDERS:
        raise _refusal(
            message("Every file under {folder}/ is gone, which may change verdicts.", folder=folder)
        )


def _lost_runs(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Give the runs whose file or vehicle has none left, less those that turn up under another name."""
    has_gone = [~pl.col(name).is_in(after[name].unique().implode()) for name in ("source", "vehicle_id")]
    lost = before.filter(pl.any_horizontal(has_gone))
    if lost.is_empty():
        return lost
    arrived = after.join(before, RUN_COLUMNS, "anti", nulls_equal=True)
    for kept in ("source", "vehicle_id"):
        lost = lost.join(arrived, [kept, "started_at"], "anti", nulls_equal=True)
    return lost


def _vanished_folders(data: Folder, files: Collection[str], removed: Collection[str]) -> list[str]:
    """Give the folders that have lost all their files, and that no ordinary deletion would have emptied."""
    counts = Counter(str(folder) for path in removed for folder in PurePosixPath(path).parents[:-1])
    if not counts:
        return []
    parents = {path.rpartition("/")[0] for path in files}
    in_use = parents | {str(folder) for parent in parents for folder in PurePosixPath(parent).parents}
    vanished = []
    for folder in sorted(counts.keys() - in_use):
        holds_all_runs = "/" not in folder and folder_of(folder) in RUN_FOLDERS
        if counts[folder] >= _FILES_OF_A_WHOLE_FOLDER or holds_all_runs or _is_link(data, folder):
            vanished.append(folder)
    return vanished


def _is_link(data: Folder, folder: str) -> bool:
    """Tell whether a folder is a link or a junction. Unlike `is_symlink`, `readlink` knows both."""
    with suppress(OSError, ValueError):
        return isinstance(data, LocalFolder) and bool(data.path(folder).readlink())
    return False


def _first_few(names: list[str]) -> str:
    if len(names) <= _MOST_NAMED:
        return joined(names)
    return message(
        "{names} and {count:,} more", names=joined(names[:_MOST_NAMED]), count=len(names) - _MOST_NAMED
    )


def _refusal(cause: str) -> BrakelineError:
    return BrakelineError(
        message(
            "{cause} Nothing was published. Check that every share is mounted and that the sheets are "
            "whole. If this was meant, add --allow-removals.",
            cause=cause,
        )
    )
