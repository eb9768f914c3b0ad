"""What an assessment starts from, and what it finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from brakeline.model.case import AVOIDED, Case
from brakeline.model.rules.book import fiscal_year
from brakeline.model.rules.model import Edition, Scoring
from brakeline.model.vehicle import Vehicle

REGULATION, DRIVEN, INCOMPLETE = "regulation", "driven", "incomplete"
PASSED, FROM_AEBS, NOT_TESTED = "passed", "from_aebs", "not_tested"

Side = tuple[str | None, str]  # a lighting and a system


class Run(NamedTuple):
    """The result of one run or sheet row, named as in the `runs` table."""

    row: int  # its place in the frame that it came from
    run_id: str
    started_us: int
    attempt: int | None  # None for telemetry
    status: str
    failed_checks: str | None
    outcome: str
    impact_speed_kph: float | None
    speed_reduction_kph: float
    reduction_rate: float
    warning_known: bool
    warning_lead_s: float | None

    @property
    def avoided(self) -> bool:
        """Whether it ended without contact."""
        return self.outcome == AVOIDED

    @property
    def from_sheet(self) -> bool:
        """Whether it is known only from a result sheet."""
        return self.attempt is not None


class Settled(NamedTuple):
    """The runs that a case uses, and the one whose result it takes."""

    used: Sequence[Run]
    deciding: Run | None  # None: they are not enough


class CaseResult(NamedTuple):
    """A case's result, and the basis on which it has it."""

    basis: str
    rate: float | None
    outcome: str | None = None
    speed_reduction_kph: float | None = None
    used: Sequence[Run] = ()  # for `from_aebs`, those of the AEBS case

    @property
    def avoided(self) -> bool:
        """Whether the result is an avoidance, driven or credited."""
        return self.outcome == AVOIDED


UNTESTED = CaseResult(NOT_TESTED, 0.0)


@dataclass(frozen=True)
class Assessment:
    """One vehicle under one protocol."""

    vehicle: Vehicle
    edition: Edition
    first_run_on: date
    runs: Mapping[Case, Sequence[Run]]  # of any status, in driving order
    predata_kph: Mapping[Case, float]
    user_points: Mapping[Case, float] | None = None
    last_run_on: date | None = None
    last_tested_on: date | None = None  # the vehicle's last run under any protocol

    @property
    def scoring(self) -> Scoring:
        """The edition's scoring rules. Only protocols that have them are assessed."""
        assert self.edition.scoring
        return self.edition.scoring

    @property
    def fiscal_year(self) -> int:
        """The fiscal year of its first run."""
        return fiscal_year(self.first_run_on)

    @property
    def lightings(self) -> list[str | None]:
        """The lightings of the edition that have a run."""
        driven = {case.lighting for case in self.runs}
        return [lighting for lighting in self.edition.lightings or (None,) if lighting in driven]


@dataclass(frozen=True)
class Assessed:
    """An assessment with the result and the points of each case."""

    assessment: Assessment
    valid_runs: Mapping[Case, Sequence[Run]]  # those that count, in driving order
    settled: Mapping[Case, Settled]  # of the same cases
    results: Mapping[Case, CaseResult]  # of the lightings that have a run
    max_points: Mapping[Case, float]  # a case that is absent earns nothing
    points_basis: str

    def result(self, case: Case) -> CaseResult:
        """Give a case's result. In a lighting that has no run, every case is untested."""
        return self.results.get(case, UNTESTED)
