"""The limits of appendix C, and the verdict on a measured value."""

from dataclasses import dataclass
from math import inf, isnan

from brakeline.model.rounding import round_half_up
from brakeline.model.rules.load import load_rules
from brakeline.model.rules.model import Check, Edition

SET_DECEL_MPS2 = 4.0
FIT_FROM_MPS2, FIT_TO_MPS2, RAMP_TO_MPS2 = 2.0, 6.0, 7.0
MEAN_FROM_S, MEAN_TO_S = 1.0, 3.0
RAMP_RUNS = 3
LONGEST_INTERVAL_S = 600

LIMITS = {
    "run_up_speed": Check("km/h", "Bicycle method C.3.2(1)", low=85, severity="warning"),
    "braking_speed": Check("km/h", "Bicycle method C.3.2(2)", low=79, high=81),
    "pedal_speed": Check("mm/s", "Bicycle method C.3.2(2)", low=15, high=25),
    "peak_decel": Check("m/s²", "Bicycle method C.3.2(2)", decimals=1, low=RAMP_TO_MPS2),
    "interval": Check("s", "Bicycle method C.3.2(3)", low=90, high=LONGEST_INTERVAL_S),
    "rewarmed_brakes": Check("°C", "Bicycle method C.3.2(3), 5.2", low=65, high=100),
    "sample_rate": Check("Hz", "Bicycle method C.2, 4.5", low=100),
    "confirmation_speed": Check("km/h", "Bicycle method C.3.3(1)", low=80, high=81),
    "pedal_less_set": Check("%", "Bicycle method C.4(3)", low=-25, high=25),
    "force_excursion": Check("s", "Bicycle method C.4(5)", decimals=2, low=0, high=0.2),
    "decel_less_implied": Check("m/s²", "Bicycle method 4.6(4)", decimals=2, low=-0.1, high=0.1),
    "force_less_f4": Check("N", "Bicycle method C.4(6)", low=-10, high=10, severity="warning"),
    "mean_decel": Check("m/s²", "Bicycle method C.3.3(2)", decimals=2, low=SET_DECEL_MPS2, high=4.25),
}


def method() -> Edition:
    """Return the edition whose appendix C this is. It gives the filter and the robot's values."""
    return load_rules().editions["bicycle"]["2024"]


@dataclass(frozen=True)
class Finding:
    """A measured value, its limits and the verdict."""

    check: str
    verdict: str  # ok, foul, warning or unverified
    measured: float | None
    low_limit: float | None
    high_limit: float | None
    unit: str
    clause: str


def judge(check: str, value: float | None) -> Finding:
    """Round a value and compare it with the check's limits. None or NaN is unverified."""
    limit = LIMITS[check]
    value = None if value is None or isnan(value) else value
    verdict = "unverified"
    if value is not None:
        value = float(round_half_up(value, limit.decimals))
        low, high = -inf if limit.low is None else limit.low, inf if limit.high is None else limit.high
        verdict = "ok" if low <= value <= high else limit.severity
    return Finding(check, verdict, value, limit.low, limit.high, limit.unit, limit.clause)


def status_of(findings: list[Finding]) -> str:
    """Return the status of a run with these findings: foul, unverified or valid."""
    verdicts = {finding.verdict for finding in findings}
    return next((status for status in ("foul", "unverified") if status in verdicts), "valid")
