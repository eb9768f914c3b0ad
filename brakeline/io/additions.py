"""Read what a user adds to a job: the columns that `settings.toml` keeps, and the metrics of plug-ins."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache

import polars as pl

from brakeline.errors import BrakelineError
from brakeline.io.text import did_you_mean, name_key, shown, trim
from brakeline.messages import message
from brakeline.model.channels import CHANNELS, DESCRIPTORS
from brakeline.model.decoding import load_toml
from brakeline.model.facts.fact import USER_PREFIX
from brakeline.model.metrics import METRIC, Metric
from brakeline.model.plugins import Plugins, PluginSource, load_plugins
from brakeline.model.tables.keys import published_columns
from brakeline.model.tables.runs import RUNS, VEHICLES
from brakeline.model.tables.schema import PARTS
from brakeline.model.user_columns import USER_CHANNEL, UserColumn, UserColumns
from brakeline.model.vehicle import Vehicle

# The name under which plug-ins travel among the settings files. No file in DATA is ever listed under it.
PLUGINS = "--plugin"

_KEEP = "keep_columns"
_RESERVED = (
    *("key", "row", "runs", "points_basis"),  # reports add or look for these beside the published columns
    *("tableoid", "ctid", "xmin", "xmax", "cmin", "cmax"),  # PostgreSQL has these in every table
)
_USABLE_NAME = re.compile(r"[^\W_][^\x00-\x1f]*")
_LONGEST_NAME_BYTES = 63  # PostgreSQL cuts a longer one short


@cache
def built_in_names() -> frozenset[str]:
    """Give the names that no user's column may take, in lower case."""
    return frozenset(
        [*published_columns(RUNS), *published_columns(VEHICLES), *DESCRIPTORS, *CHANNELS, *_RESERVED]
    )


def read_kept_names(content: bytes, source: str) -> tuple[str, ...]:
    """Give the `keep_columns` of a settings file. Raises BrakelineError for any fault in it."""
    tree = load_toml(content, source)
    if unknown := sorted(tree.keys() - {_KEEP}):
        text = message(
            "{source}: {name} is not a setting. Remove or correct it.", source=source, name=shown(unknown[0])
        )
        raise BrakelineError(text + did_you_mean(unknown[0], [_KEEP]))
    given = tree.get(_KEEP, [])
    given = [given] if isinstance(given, str) else given
    if not isinstance(given, list) or not all(isinstance(name, str) for name in given):
        raise BrakelineError(
            message('{source}: write keep_columns as a list of names, such as ["maker"].', source=source)
        )
    names: dict[str, str] = {}
    for name in map(trim, given):
        _check_name(name, message("{source}, keep_columns", source=source))
        if name_key(name) in map(name_key, built_in_names()):
            raise BrakelineError(
                message(
                    "{source}, keep_columns: the name {name} is built in. Remove it here. To keep a column "
                    "of your own that has this name, rename that column.",
                    source=source,
                    name=shown(name),
                )
            )
        names.setdefault(name_key(name), name)
    return tuple(names.values())


def pack_plugins(sources: Iterable[PluginSource]) -> bytes:
    """Give plug-ins as one settings file, so that they reach every worker, though it lacks their files."""
    packed = [[source.name, source.path, source.code.decode("latin-1"), source.package] for source in sources]
    return json.dumps(packed).encode()


@lru_cache(maxsize=1)
def load_packed(packed: bytes) -> Plugins:
    """Run packed plug-ins, once in each process. Raises BrakelineError, naming the file and the line."""
    sources = []
    for name, path, code, package in json.loads(packed):
        sources.append(PluginSource(name, path, code.encode("latin-1"), package))
    return load_plugins(sources)


def metrics_of(plugins: Plugins, kept: Sequence[str]) -> tuple[Metric, ...]:
    """Give the plug-ins' metrics. Raises BrakelineError for one whose name or signature does not fit."""
    taken = set(map(str.casefold, kept))
    metrics = []
    for name, addition in plugins.of_kind(METRIC, built_in_names()).items():
        _check_name(name, addition.place())
        if name.casefold() in taken:
            raise BrakelineError(
                message(
                    "{place}: {name} is also the name of a kept column or of another metric. Rename one.",
                    place=addition.place(),
                    name=name,
                )
            )
        taken.add(name.casefold())
        metrics.append(Metric.of(addition))
    return tuple(metrics)


def asked_of_logs(kept: Sequence[str], metrics: Sequence[Metric]) -> tuple[str, ...]:
    """Give the further columns to read from each log, by their prefixed names."""
    channels = sorted({name for metric in metrics for name in metric.channels} - CHANNELS.keys())
    return (*(USER_PREFIX + name for name in kept), *(USER_CHANNEL + name for name in channels))


def declare_columns(
    kept: Sequence[str], metrics: Sequence[Metric], vehicles: Mapping[str, Vehicle]
) -> UserColumns:
    """Declare a job's own columns. Only reading all logs shows whether any gives a kept one to `runs`."""
    columns = []
    for name in kept:
        if any(name in vehicle.kept for vehicle in vehicles.values()):
            columns.append(UserColumn(VEHICLES.name, name, "str", "kept from the vehicles sheet"))
        columns.append(UserColumn(RUNS.name, name, "str", "kept from the run's log, folder or sheet"))
    return UserColumns([*columns, *(metric.column for metric in metrics)])


def filled_columns(declared: UserColumns, runs: pl.DataFrame) -> UserColumns:
    """Leave out of `runs` a kept column that only the vehicles sheet fills, so that a join has it once."""
    of_sheet_alone = {one.name for one in declared.of(VEHICLES.name) if not runs[one.name].count()}
    return UserColumns(one for one in declared if one.table != RUNS.name or one.name not in of_sheet_alone)


def _check_name(name: str, place: str) -> None:
    is_short = len(name.encode(errors="replace")) <= _LONGEST_NAME_BYTES
    if not (_USABLE_NAME.fullmatch(name) and is_short) or name.endswith(PARTS):
        raise BrakelineError(
            message(
                "{place}: {name} cannot name a column. A name begins with a letter or a digit, has at most "
                "63 bytes, and does not end in _parts. Rename it.",
                place=place,
                name=shown(name),
            )
        )
