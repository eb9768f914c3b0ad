"""`brakeline study`: compare run-count strategies on the published results."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable

from brakeline.messages import message
from pipelines.commands.plugin_option import add_plugin_argument
from pipelines.commands.release_option import add_release_arguments


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's options."""
    add_release_arguments(parser)
    add_plugin_argument(parser)
    _add_selection(parser)
    _add_terms(parser)
    _add_costs(parser)
    _add_sample(parser)
    _add_output(parser)


def main(arguments: Namespace) -> int:
    """Print the comparison, and give the exit status."""
    from pipelines.commands.study_answer import print_answer  # heavy, and `--help` does without it

    print_answer(arguments)
    return 0


def _add_selection(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(
        message("selection"), message("Each may be repeated. The default is everything.")
    )
    for names, metavar, kind, words in (
        (("--protocol",), "P", _names, message("such as pedestrian_night")),
        (("--system",), "S", _names, message("AEBS or FCWS")),
        (("--years", "--year"), "Y", _years, message("fiscal years, such as 2021, 2019-2023 or 2019,2022")),
        (("--track",), "T", lambda text: [text], message("assessments that were driven mostly there")),
        (("--strategy",), "S", _names, message("such as single, coarse, two_then_third or one of your own")),
    ):
        group.add_argument(*names, metavar=metavar, type=kind, action="extend", default=[], help=words)


def _add_terms(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(message("terms"))
    group.add_argument(
        "--threshold",
        metavar="KPH",
        type=_not_negative,
        help="the gap from pre-data that calls for a retest (default: the edition's)",
    )
    group.add_argument(
        "--tolerance",
        "--tolerated-error",
        metavar="POINTS",
        type=_not_negative,
        help="the largest score error tolerated, either way (default: the edition's)",
    )
    group.add_argument(
        "--share",
        metavar="PCT",
        type=_between(0.001, 100),
        default=100.0,
        help="the share of vehicles that must stay within it (default: 100)",
    )
    group.add_argument(
        "--min-vehicles",
        metavar="N",
        type=_whole(1, 10**9),
        default=10,
        help="fewer are too few to tell (default: 10)",
    )
    group.add_argument("--points", metavar="FILE", help="score by this points sheet")
    group.add_argument(
        "--rules",
        metavar="FILE",
        action="append",
        default=[],
        help="apply this rule file over the release's rules; may be repeated",
    )
    group.add_argument(
        "--grades",
        metavar="LIST",
        type=_grades,
        default={},
        help="each grade's least total score, such as A=44,B=33 or 44,33",
    )


def _add_costs(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(message("days and money"))
    group.add_argument(
        "--runs-per-day",
        metavar="N",
        type=_between(0.1, 10_000),
        help="runs on a test day, fouls included (default: measured, or else assumed)",
    )
    group.add_argument(
        "--foul-rate",
        metavar="PCT",
        type=_between(0, 99),
        help="the share of runs that do not count (default: measured, or else assumed)",
    )
    group.add_argument(
        "--day-cost", metavar="YEN", type=_between(0, 1e12), help="the cost of a test day (default: assumed)"
    )


def _add_sample(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(message("a random sample of the pre-data"))
    group.add_argument(
        "--sample", metavar="N", type=_whole(1, 1000), default=10, help="cases that are driven (default: 10)"
    )
    group.add_argument(
        "--draws", metavar="N", type=_whole(1, 20_000), default=1000, help="samples drawn (default: 1000)"
    )
    group.add_argument("--seed", type=_whole(0, 2**32 - 1), default=0, help="of those draws (default: 0)")


def _add_output(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(message("output"))
    group.add_argument("--by", metavar="COLUMN", help="compare groups, by a column of `vehicles` or `runs`")
    group.add_argument("--format", choices=("table", "csv", "json"), default="table", help="default: table")
    group.add_argument("--detail", action="store_true", help="more figures in the table")
    group.add_argument("--sweep", action="store_true", help="add the threshold sweep; in CSV, print it alone")
    group.add_argument(
        "--paper", metavar="FOLDER", help="write the committee's paper, its figures and their data there"
    )


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _years(text: str) -> list[int]:
    years: list[int] = []
    for part in _names(text):
        match = re.fullmatch(r"([0-9]{4})(?:-([0-9]{4}))?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else ()
        if not span:
            raise ArgumentTypeError(
                message("{text!r} is no year or rising range. Write 2021 or 2019-2023.", text=part)
            )
        years += span
    return years


def _grades(text: str) -> dict[str, float]:
    grades: dict[str, float] = {}
    for part in _names(text):
        name, _, least = part.rpartition("=")
        points = _not_negative(least)
        name = name.strip() or f"{points:g}+"
        if name in grades or points in grades.values():
            raise ArgumentTypeError(
                message("{text!r} repeats a grade or a score. Give each once.", text=part)
            )
        grades[name] = points
    return grades


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _not_negative(text: str) -> float:
    if not 0 <= _number(text) < math.inf:
        raise ArgumentTypeError(message("{text!r} is not a number of 0 or more", text=text))
    return _number(text)


def _between(low: float, high: float) -> Callable[[str], float]:
    def checked(text: str) -> float:
        if not low <= _number(text) <= high:
            raise ArgumentTypeError(
                message("{text!r} is not a number from {low:g} to {high:,.0f}", text=text, low=low, high=high)
            )
        return _number(text)

    return checked


def _whole(low: int, high: int) -> Callable[[str], int]:
    def checked(text: str) -> int:
        if not (low <= _number(text) <= high and _number(text).is_integer()):
            raise ArgumentTypeError(
                message(
                    "{text!r} is not a whole number from {low} to {high:,}", text=text, low=low, high=high
                )
            )
        return int(_number(text))

    return checked
