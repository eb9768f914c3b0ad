"""Sentences about a comparison, beside its advice, that the terminal and the paper share."""

from brakeline.messages import joined, label, message
from brakeline.model.case import Case
from brakeline.report.what_if.comparison import StudyComparison
from brakeline.report.what_if.grouping import group_name
from brakeline.study.counting import Record

_SOURCES = {
    "first_run": message("the first run"),
    "other_run": message("the runs that are kept"),
    "speed_dropped": message("its neighbours"),
}


def subject(one: StudyComparison, by: str | None) -> str:
    """Name a comparison's protocol, system and group by their codes."""
    name = f"{one.protocol} {one.system}"
    return joined([name, f", {by} = ", group_name(one.group)], "") if by else name


def evidence(one: StudyComparison) -> str:
    """Say how many vehicles and cases a comparison rests on, and from which years."""
    vehicles, cases = one.shown[0]["vehicles"], one.shown[0]["cases"]
    if vehicles == 1:
        who = message("1 finished vehicle") if one.finished else message("1 unfinished vehicle")
    elif one.finished:
        who = message("{count:,} finished vehicles", count=vehicles)
    else:
        who = message("{count:,} unfinished vehicles", count=vehicles)
    what = message("1 case") if cases == 1 else message("{count:,} cases", count=cases)
    if len(one.years) == 1:
        when = message("fiscal year {year}", year=one.years[0])
    else:
        when = message("fiscal years {first}-{last}", first=one.years[0], last=one.years[-1])
    words = joined([who, what, when])
    return message("{title} (SIMULATED data)", title=words) if one.verdict["simulated"] else words


def terms_of(one: StudyComparison) -> str:
    """Name the points, the tolerance and the threshold that a comparison was made with."""
    first = one.shown[0]
    terms: list[str] = [label("points_basis", basis) for basis in one.verdict["points_basis"].split(";")]
    if first["tolerated_points"] is not None:
        terms.append(message("tolerance ±{points:g}", points=first["tolerated_points"]))
    for threshold_kph in sorted({row["threshold_kph"] for row in one.shown} - {None}):
        terms.append(message("retest at {threshold:g} km/h or more from pre-data", threshold=threshold_kph))
    return joined(terms, "; ")


def places_sentence(one: StudyComparison, strategy: str) -> str | None:
    """Say how many vehicles would change their place or grade, by points. None if none is ranked."""
    by_points = {row["strategy"]: row for row in one.place_changes if row["score"] == "points"}
    if not (row := by_points.get(strategy)):
        return None
    if row["rank_changes"]:
        sentence = message(
            "Under {strategy}, {count:,} of {vehicles:,} vehicles would change places; the largest move is "
            "{largest:,}.",
            strategy=strategy,
            count=row["rank_changes"],
            vehicles=row["vehicles"],
            largest=row["largest_move"],
        )
    else:
        sentence = message(
            "Under {strategy}, no vehicle would change places by its points.", strategy=strategy
        )
    if row["grade_changes"] is None:
        return sentence
    graded = message("Vehicles that would change grade: {count:,}.", count=row["grade_changes"])
    return joined([sentence, graded], " ")


def first_runs_sentence(one: StudyComparison) -> str | None:
    """Say how far first runs with contact lay from the median run, if any did."""
    row = one.first_runs
    if not row or not row["cases_off_median"]:
        return None
    return message(
        "Of {cases:,} first runs with contact, {count:,} differed from the median run, by {mean:.1f} km/h on "
        "average and {most:.1f} km/h at most.",
        cases=row["cases"],
        count=row["cases_off_median"],
        mean=row["gap_off_mean_kph"],
        most=row["gap_max_kph"],
    )


def outlying_vehicle(row: Record) -> str:
    """Word a row of `study_vehicles` that is outside the tolerance."""
    return message(
        "{vehicle}: {error:+.2f} {score}, {predata}",
        vehicle=row["vehicle_id"],
        error=row["judged_error"],
        score=label("judged_on", row["judged_on"]),
        predata=message("with pre-data") if row["has_predata"] else message("without pre-data"),
    )


def outlying_case(row: Record) -> str:
    """Word a row of `study_outliers`."""
    return message(
        "{case}: rate {after:.2f} from {source} in place of {before:.2f}. Runs {runs} gave {rates}.",
        case=str(Case._make(row[name] for name in Case._fields)),
        after=row["rate_strategy"],
        source=_SOURCES[row["cause"]],
        before=row["rate_current"],
        runs=row["run_ids"],
        rates=row["run_rates"],
    )


def examined_strategy(one: StudyComparison) -> str:
    """Give the strategy that a reader will ask about: the recommended one, else the nearest or the first."""
    return str(one.verdict["recommended"] or one.verdict["nearest"] or one.shown[0]["strategy"])
