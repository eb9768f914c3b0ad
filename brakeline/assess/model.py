"""What an assessment starts from, and what it finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from brakeline.model.case import AVOIDED, Case
from brakeline.model.rules.book import fiscal_year
from brakeline.model.rules.model import Edition
from brakeline.model.vehicle import Vehicle

REGULATION, DRIVEN, INCOMPLETE = "regulation", "driven", "incomplete"
PASSED, FROM_AEBS, NOT_TESTED = "passed", "from_aebs", "not_tested"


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
        return self.outcome == AVOIDED

    @property
    def from_sheet(self) -> bool:
        return self.attempt is not None


class Settled(NamedTuple):
    """What a case's valid runs come to."""

    used: Sequence[Run]
    deciding: Run | None  # None: they are not enough


class CaseResult(NamedTuple):
    basis: str
    rate: float | None
    outcome: str | None = None
    speed_reduction_kph: float | None = None
    used: Sequence[Run] = ()  # for `from_aebs`, those of the AEBS case

    @property
    def avoided(self) -> bool:
        return self.outcome == AVOIDED


@dataclass(frozen=True)
class Assessment:
    """One vehicle under one protocol."""

    vehicle: Vehicle
    edition: Edition
    first_run_on: date
    runs: Mapping[Case, Sequence[Run]]  # of any status, in driving order
    predata_kph: Mapping[Case, float]
    user_points: Mapping[Case, float] | None = None

    @property
    def fiscal_year(self) -> int:
        return fiscal_year(self.first_run_on)

    @property
    def lightings(self) -> list[str | None]:
        """Those of the edition that have a run."""
        driven = {case.lighting for case in self.runs}
        return [lighting for lighting in self.edition.lightings or (None,) if lighting in driven]


@dataclass(frozen=True)
class Assessed:
    assessment: Assessment
    valid_runs: Mapping[Case, Sequence[Run]]  # those that count, in driving order
    results: Mapping[Case, CaseResult]
    max_points: Mapping[Case, float]  # a case that is absent earns nothing
    points_basis: str
