"""How a run's recorded result follows from its two speeds, as the rows of a table."""

from collections.abc import Iterator, Mapping
from typing import Any

from brakeline.messages import joined, message, term
from brakeline.model.case import AVOIDED, FCWS, MARKS, NOT_ACTIVATED
from brakeline.model.rules.model import Edition
from brakeline.model.rules.values import ground_message
from brakeline.report.explain.layout import number
from brakeline.report.explain.story import RunExplanation
from brakeline.report.printing import result_in_words

_CORRECTABLE = ("outcome", "initial_speed_kph", "impact_speed_kph")


def arithmetic(story: RunExplanation) -> list[tuple[str, str]]:
    """Give the name and the value of the outcome, each speed, the reduction and the rate."""
    run, edition = story.run, story.edition
    scenario = edition.scenarios.get(run["scenario"])
    initial_name, impact_name = message("initial speed"), message("impact speed")
    if scenario and scenario.has_closing_speeds:
        initial_name, impact_name = message("initial closing speed"), message("impact closing speed")
    corrected = {name for name in _CORRECTABLE if run.get("review") and run[name] != run[f"measured_{name}"]}
    outcome = joined([MARKS[run["outcome"]], term("outcome", run["outcome"])], " ")
    rows = [(message("outcome"), outcome)]
    if corrected:
        rows = [(message("as measured"), _measured(run)), (message("outcome after review"), outcome)]

    if "initial_speed_kph" in corrected:
        rows.append((initial_name, _speed(run, "initial", corrected)))
    elif run["outcome"] != NOT_ACTIVATED:
        rows.append((initial_name, _speed(run, "initial", corrected) + _initial_moment(run, edition)))
    if run["outcome"] == AVOIDED:
        return [*rows, *_avoidance(run, None if "outcome" in corrected else run["closest_gap_m"])]
    return [*rows, (impact_name, _speed(run, "impact", corrected)), *_reduction(run, edition)]


def _measured(run: Mapping[str, Any]) -> str:
    outcome, initial_kph, impact_kph = (run[f"measured_{name}"] for name in _CORRECTABLE)
    return result_in_words(outcome, initial_kph, impact_kph, run["measured_reduction_rate"])


def _speed(run: Mapping[str, Any], which: str, corrected: set[str]) -> str:
    """Write the `initial` or the `impact` speed, and where its recorded value comes from."""
    recorded_kph, exact_kph = run[f"{which}_speed_kph"], run.get(f"exact_{which}_kph")
    if f"{which}_speed_kph" in corrected:
        return message("{recorded_kph:.1f} km/h, by review", recorded_kph=recorded_kph)
    if exact_kph is None:
        return f"{recorded_kph:.1f} km/h"
    return message(
        "{exact_kph:.3f}, recorded as {recorded_kph:.1f} km/h", exact_kph=exact_kph, recorded_kph=recorded_kph
    )


def _initial_moment(run: Mapping[str, Any], edition: Edition) -> str:
    if run["place"]:
        return ""
    warning_s = run["fcw_time_s"] if run["system"] == FCWS else None
    activation_s = run["aebs_time_s"]
    at_earlier = edition.measuring.fcws_initial_speed == "earlier"
    if warning_s is not None and not (at_earlier and activation_s is not None and activation_s < warning_s):
        return message(", at the warning")
    return message(", at the start, as nothing acted") if activation_s is None else message(", at activation")


def _avoidance(run: Mapping[str, Any], gap_m: float | None) -> Iterator[tuple[str, str]]:
    reduction = message("{reduction_kph:.1f} km/h, all of it", reduction_kph=run["speed_reduction_kph"])
    if gap_m is not None:
        reduction += message("; the closest gap was {gap_m:.2f} m", gap_m=gap_m)
    yield message("reduction"), reduction
    yield message("rate"), message("1.00, as for any avoidance")


def _reduction(run: Mapping[str, Any], edition: Edition) -> Iterator[tuple[str, str]]:
    assert edition.scoring
    initial, impact, reduction = (
        f"{run[name]:.1f}" for name in ("initial_speed_kph", "impact_speed_kph", "speed_reduction_kph")
    )
    divisor = initial
    if edition.scoring.rate_of == "test_speed":
        divisor = message("{test_speed_kph:g} (the test speed)", test_speed_kph=run["test_speed_kph"])
    yield message("reduction"), f"{initial} - {impact} = {reduction} km/h"
    ground = ground_message(edition.sources["scoring.rate_of"])
    yield message("rate"), f"{reduction} / " + divisor + f" = {number(run['reduction_rate'])}   " + ground
