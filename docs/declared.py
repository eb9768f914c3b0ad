"""Tables of the manual that are written from the packaged editions and from the limits on input."""

from collections.abc import Iterable, Sequence

from brakeline.io import limits as sizes
from brakeline.model.facts.checks import CHECKS
from brakeline.model.rules.load import load_rules
from brakeline.model.rules.model import Check, Edition, Scenario

_REPEATS = {
    "median_of_three": "median of three",
    "single_with_retest": "one, with retest",
    "one_run": "one (assumed)",
}
_TARGETS = {"pedestrian_night": "adult", "pedestrian_day": "adult", "bicycle": "bicycle", "car": "car"}
# The page explains these in sentences, because a limit alone would not say what they find.
_EXPLAINED = ("driver_brake", "sensor_agreement", "near_miss", "clock_offset")


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Give a table with a line for each row."""
    lines = [f"| {' | '.join(cells)} |\n" for cells in (headings, *rows)]
    lines.insert(1, "|---" * len(headings) + "|\n")
    return "".join(lines)


def editions() -> str:
    """Give each protocol's editions by their rule for repeats, with the dates from which they apply."""
    rows: dict[str, dict[str, list[str]]] = {}
    for edition in _collision_editions():
        assert edition.scoring
        by_repeats = rows.setdefault(edition.protocol, {repeats: [] for repeats in _REPEATS})
        by_repeats[edition.scoring.repeats].append(
            f"`{edition.edition}` ({edition.in_force_from or 'when pinned'})"
        )
    return markdown_table(
        ["protocol", *_REPEATS.values()],
        ([f"`{protocol}`", *map(", ".join, names.values())] for protocol, names in rows.items()),
    )


def scenarios() -> str:
    """Give each scenario's target and speeds, as its protocol's last edition has them."""
    rows = {}
    for edition in _collision_editions():
        for name, scenario in edition.scenarios.items():
            place = "ahead" if scenario.approach == "ahead" else f"from the {scenario.approach}"
            target = f"{_TARGETS[edition.protocol]}, {place}, {scenario.target_speed_kph:g} km/h"
            box = f"{scenario.target_length_m:g}×{scenario.target_width_m:g}"
            rows[name] = [name, target, box, _speeds(scenario)]
    return markdown_table(["scenario", "target", "box, m", "test speeds, km/h"], rows.values())


def tolerances() -> str:
    """Give the limits outside which a collision run is a foul."""
    return _checks("foul")


def warnings() -> str:
    """Give the limits outside which a collision run gets a warning."""
    return _checks("warning")


def limits() -> str:
    """Give the sizes beyond which input is refused."""
    rows = {
        "Samples in a recording, or in a whole log other than Parquet": sizes.MAX_SAMPLES_PER_RECORDING,
        "Runs in a log other than Parquet": sizes.MAX_RUNS_PER_LOG,
        "Columns": sizes.MAX_COLUMNS,
        "MiB of a text or VBO log": sizes.MAX_TEXT_LOG_BYTES // sizes.MIB,
        "MiB of an MDF, ISO-MME or zipped log, packed or unpacked": sizes.MAX_LOG_BYTES // sizes.MIB,
        "Values read from an MDF or ISO-MME log, or by `convert` from a text log": sizes.MAX_LOG_VALUES,
        "MiB of one line of a header": sizes.MAX_LINE_BYTES // sizes.MIB,
        "Members of a zip or workbook": sizes.MAX_ARCHIVE_MEMBERS,
        "MiB of a sheet, packed or unpacked": sizes.MAX_SHEET_BYTES // sizes.MIB,
        "Rows of a sheet": sizes.MAX_SHEET_ROWS,
        "Cells of a sheet": sizes.MAX_SHEET_CELLS,
    }
    return markdown_table(["What", "Limit"], ([what, f"{size:,}"] for what, size in rows.items()))


def _collision_editions() -> list[Edition]:
    by_protocol = load_rules({}).editions
    return [edition for protocol in _TARGETS for edition in by_protocol[protocol].values()]


def _speeds(scenario: Scenario) -> str:
    ladders = []
    for applies_to, speeds_kph in scenario.speeds_kph.items():
        if speeds_kph[1] - speeds_kph[0] == 5:
            ladder = f"{speeds_kph[0]:g}-{speeds_kph[-1]:g}"
        else:
            ladder = ", ".join(f"{speed:g}" for speed in speeds_kph)
        ladders.append(ladder if applies_to == "all" else f"{applies_to} {ladder}")
    return "; ".join(ladders)


def _checks(severity: str) -> str:
    by_name = {name: scenario for e in _collision_editions() for name, scenario in e.scenarios.items()}
    rows = []
    for name, value in CHECKS.items():
        bands: dict[str, list[str]] = {}  # the scenarios that have each band
        for scenario_name, scenario in by_name.items():
            check = scenario.checks.get(name)
            if check and check.unit and check.severity == severity and name not in _EXPLAINED:
                bands.setdefault(_band(check), []).append(scenario_name)
        if bands:
            meaning = f"{value.meaning}, less its set value" if value.relative_to else value.meaning
            rows.append([f"`{name}`", meaning, _bands_by_scenario(bands, len(by_name), severity)])
    return markdown_table(["check", "value", "limits"], rows)


def _bands_by_scenario(bands: dict[str, list[str]], scenario_count: int, severity: str) -> str:
    """Give the bands. A tolerance names its scenarios, unless it is the same in all of them."""
    parts = []
    for band, names in bands.items():
        if len(names) == scenario_count or (severity == "warning" and len(bands) == 1):
            parts.append(band)
        else:
            parts.append(f"{band} in {', '.join(names)}")
    return "; ".join(parts)


def _band(check: Check) -> str:
    low, high = (f"{limit or 0:.{check.decimals}f}" for limit in (check.low, check.high))
    if check.high is None:
        band = f"at least {low}"
    elif check.low is None:
        band = f"at most {high}"
    elif check.low == -check.high:
        band = f"±{high}"
    else:
        band = f"{low} to {high}"
    # The page says once that `car` and the daytime test borrow their limits ("Assumed: as ...").
    is_assumed = "Assumed" in check.clause and "Assumed: as " not in check.clause
    return f"{band} {check.unit}" + (" (assumed)" if is_assumed else "")
