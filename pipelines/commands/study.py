"""`brakeline study`: compare run-count strategies on the published results."""

import argparse
import math
import re
import sys
from collections.abc import Collection

from brakeline.model.case import SYSTEMS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("--out", metavar="OUT", required=True, help="the folder that a job published to")
    select = parser.add_argument_group("selection", "Each may be repeated. The default is everything.")
    for names, metavar, kind, words in (
        (("--protocol",), "P", _names, "such as pedestrian_night"),
        (("--system",), "S", _names, "AEBS or FCWS"),
        (("--years", "--year"), "Y", _years, "fiscal years, such as 2021, 2019-2023 or 2019,2022"),
        (("--track",), "T", lambda text: [text], "assessments that were driven mostly there"),
        (
            ("--strategy",),
            "S",
            _names,
            "single, single_unchecked, single_with_predata, coarse or coarse_single",
        ),
    ):
        select.add_argument(*names, metavar=metavar, type=kind, action="extend", default=[], help=words)
    terms = parser.add_argument_group("terms")
    terms.add_argument(
        "--threshold",
        metavar="KPH",
        type=_not_negative,
        help="the gap from pre-data that calls for a retest (default: the edition's)",
    )
    terms.add_argument(
        "--tolerance",
        "--tolerated-error",
        metavar="POINTS",
        type=_not_negative,
        help="the largest score error tolerated, either way (default: the edition's)",
    )
    terms.add_argument(
        "--share",
        metavar="PCT",
        type=_not_negative,
        default=100.0,
        help="the share of vehicles that must stay within it (default: 100)",
    )
    terms.add_argument(
        "--min-vehicles", metavar="N", type=int, default=10, help="fewer are too few to tell (default: 10)"
    )
    output = parser.add_argument_group("output")
    output.add_argument("--format", choices=("table", "csv", "json"), default="table", help="default: table")
    output.add_argument("--detail", action="store_true", help="more figures in the table")
    output.add_argument(
        "--sweep", action="store_true", help="add the threshold sweep; in CSV, print it alone"
    )


def main(arguments: argparse.Namespace) -> int:
    """Print the comparison, and give the exit status."""
    if not 0 < arguments.share <= 100:
        arguments.usage_error("--share must be above 0 and at most 100")
    if arguments.min_vehicles < 1:
        arguments.usage_error("--min-vehicles must be 1 or more")

    from brakeline.report.what_if.answer import Question, answer
    from brakeline.report.what_if.exports import as_csv, as_json
    from brakeline.report.what_if.text import as_text
    from brakeline.store.releases import open_release
    from brakeline.study.strategies import STRATEGIES

    release = open_release(arguments.out)
    question = Question(
        protocols=_chosen(arguments, "protocol", release.rules().editions),
        systems=_chosen(arguments, "system", SYSTEMS),
        years=tuple(sorted(set(arguments.years))),
        tracks=tuple(dict.fromkeys(arguments.track)),
        strategies=_chosen(arguments, "strategy", STRATEGIES),
        threshold_kph=arguments.threshold,
        tolerated_points=arguments.tolerance,
        share_pct=arguments.share,
        min_vehicles=arguments.min_vehicles,
    )
    found = answer(release, question)
    if arguments.format == "table":
        sys.stdout.write(as_text(found, question, arguments.sweep, arguments.detail))
    elif arguments.format == "json":
        sys.stdout.write(as_json(found, question, arguments.sweep))
    else:
        sys.stdout.write(as_csv(found, question, arguments.sweep))
        sys.stderr.writelines(f"{note}\n" for note in found.notes)
    return 0


def _chosen(arguments: argparse.Namespace, option: str, known: Collection[str]) -> tuple[str, ...]:
    names, spelt = getattr(arguments, option), {name.casefold(): name for name in known}
    for name in names:
        if name.casefold() not in spelt:
            arguments.usage_error(f"--{option}: there is no {name!r}. Choose from {', '.join(known)}.")
    return tuple(dict.fromkeys(spelt[name.casefold()] for name in names))


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _years(text: str) -> list[int]:
    years: list[int] = []
    for part in _names(text):
        match = re.fullmatch(r"([0-9]{4})(?:-([0-9]{4}))?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else ()
        if not span:
            raise argparse.ArgumentTypeError(f"{part!r} is no year or rising range. Write 2021 or 2019-2023.")
        years += span
    return years


def _not_negative(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of 0 or more")
    return number
