"""Small programmes for the study's tests, written as the rates of each case's runs."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from types import SimpleNamespace

import polars as pl
from hypothesis import strategies as st

from brakeline.assess.cases import assess
from brakeline.assess.gather import assessments
from brakeline.assess.tabulate import assessment_tables, used_as
from brakeline.model.case import Case
from brakeline.model.rules.book import JAPAN
from brakeline.model.rules.load import load_rules
from brakeline.model.tables.runs import CHECKS, REJECTS, RUNS
from brakeline.model.vehicle import Vehicle
from brakeline.study.replay import vehicle_tables
from brakeline.study.summary import programme_tables
from brakeline.study.tally import tally

RULES = load_rules()
AVOIDS = (1, 1)


def ccrs(speed_kph, system="AEBS"):
    """Worth 1 point up to 30 km/h, 2 at 35 and 40, 1.5 at 45 and 1 at 50."""
    return Case(None, "CCRs", system, float(speed_kph))


@dataclass
class Car:
    cases: dict  # each case's rates, in driving order; 1 is an avoidance
    predata: dict = field(default_factory=dict)
    name: str = "V1"
    protocol: str = "car"
    year: int = 2014
    track: str | None = "north"
    declared: dict = field(default_factory=dict)  # fields of its Vehicle
    fouls: int = 0

    def rows(self):
        start = datetime(self.year, 6, 1, tzinfo=JAPAN)
        driven = [(case, rate, "valid") for case, rates in self.cases.items() for rate in rates]
        for number, (case, rate, status) in enumerate(driven + [(*driven[0][:2], "foul")] * self.fouls):
            reduction_kph = round(rate * case.test_speed_kph, 1)
            yield case._asdict() | {
                "vehicle_id": self.name,
                "protocol": self.protocol,
                "run_id": str(number),
                "track": self.track,
                "started_at": start + timedelta(minutes=number),
                "fiscal_year": self.year,
                "edition": RULES.edition(self.protocol, start.date()).edition,
                "status": status,
                "outcome": {1: "avoided", 0: "not_activated"}.get(rate, "mitigated"),
                "impact_speed_kph": None if rate == 1 else case.test_speed_kph - reduction_kph,
                "speed_reduction_kph": reduction_kph,
                "reduction_rate": float(rate),
                "warning_known": False,
                "simulated": self.declared.get("simulated", False),
            }


def finished(cases, predata=None, **options):
    """A car whose maker declared only these CCRs speeds, so that its ladders are finished."""
    speeds_kph = [case.test_speed_kph for case in cases]
    declared = {
        "has_fcws": False,
        "start_kph": {("CCRs", "AEBS"): min(speeds_kph)},
        "end_kph": {("CCRs", "AEBS"): max(speeds_kph), ("CCRm", "AEBS"): 0},
    }
    return Car(cases, predata or {}, declared=declared, **options)


def replayed(*cars, points=None, terms=None):
    """The vehicle-level tables. Every foul fails `yaw_rate`."""
    runs = pl.DataFrame([row for car in cars for row in car.rows()], schema=RUNS.schema)
    vehicles = {car.name: Vehicle(car.name, **car.declared) for car in cars}
    predata = {car.name: {car.protocol: car.predata} for car in cars}
    assessed = [assess(one) for one in assessments(runs, RULES, vehicles, predata, points or {})]
    runs = runs.with_columns(used_as(assessed, runs.height))
    checks = CHECKS.conform_stored(
        runs.filter(status="foul").with_columns(check=pl.lit("yaw_rate"), severity="status")
    )
    tables = {"runs": runs, "checks": checks, "rejects": REJECTS.from_rows([])}
    tables["vehicles"] = pl.DataFrame({"vehicle_id": list(vehicles)}, schema={"vehicle_id": pl.String})
    return tables | assessment_tables(assessed, {}) | vehicle_tables(assessed, runs, terms)


def summarised(tables):
    return tables | programme_tables(tally(tables), tables, RULES)


def studied(*cars, **options):
    return summarised(replayed(*cars, **options))


def release_of(*programme, **changed_tables):
    """What a what-if reads of a release."""
    vehicles = {car.name: Vehicle(car.name, **car.declared) for car in programme}
    tables = studied(*programme) | changed_tables
    return SimpleNamespace(
        release_id="R",
        manifest={"tables": tables},
        table=lambda name, columns=None: tables[name],
        rules=lambda: RULES,
        vehicles=lambda: vehicles,
    )


def row(frame, **where):
    """The one row with these values. None matches null."""
    (found,) = frame.filter(*(pl.col(name).eq_missing(value) for name, value in where.items())).to_dicts()
    return found


def pick(record, *names):
    return tuple(record[name] for name in names)


@st.composite
def cars(draw, name="V1", settled=False):
    """Any history on CCRs, lawful or not, for both systems. With `settled`, it has a case to replay."""
    rates = st.lists(st.sampled_from([1, 1, 1, 0.9, 0.5, 0.1, 0]), min_size=2, max_size=3)
    cases = st.builds(ccrs, st.sampled_from(range(25, 55, 5)), st.sampled_from(["AEBS", "AEBS", "FCWS"]))
    driven = draw(st.dictionaries(cases, rates, min_size=1, max_size=8))
    if settled:
        first = next(iter(driven))
        driven[first] = [*driven[first], 1][:3]
    return Car(
        driven,
        draw(st.dictionaries(cases, st.sampled_from([0.0, 22.0, 28.0, 36.0]), max_size=6)),
        name,
        year=draw(st.sampled_from([2014, 2015])),
        track=draw(st.sampled_from(["north", "south", None])),
        declared={"has_fcws": draw(st.booleans()), "simulated": draw(st.booleans())},
        fouls=draw(st.integers(0, 2)),
    )
