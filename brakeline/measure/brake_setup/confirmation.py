"""Judge a confirmation run (C.3.3), and correct F4."""

from dataclasses import dataclass

from brakeline.measure.brake_setup.limits import (
    MEAN_FROM_S,
    MEAN_TO_S,
    SET_DECEL_MPS2,
    Finding,
    judge,
    status_of,
)
from brakeline.measure.brake_setup.stop import Stop
from brakeline.model.rounding import round_half_up


@dataclass(frozen=True)
class Confirmation:
    run: str
    verdict: str  # `confirmed`, `corrected` or `foul`
    driven_f4_n: float
    mean_decel_mps2: float
    corrected_f4_n: float | None
    findings: list[Finding]


def confirm(stop: Stop, f4_n: float) -> Confirmation:
    brake_s = stop.brake_time_s()
    from_s, to_s = brake_s + MEAN_FROM_S, brake_s + MEAN_TO_S
    if stop["time_s"][-1] < to_s:
        raise stop.error(
            f"the log ends under {MEAN_TO_S:g} s after braking begins. Export the rest of the run."
        )
    stop.require_sound(brake_s, to_s)
    mean = judge("mean_decel", -stop.mean("vut_accel_mps2", from_s, to_s))
    if (
        not mean.measured
        or mean.measured < 0
        or stop.at("vut_speed_kph", to_s) <= stop.measuring.standstill_kph
    ):
        raise stop.error(f"the car is not slowing throughout {from_s:.2f} to {to_s:.2f} s. Repeat the run.")
    conditions = [
        judge("confirmation_speed", stop.at("vut_speed_kph", brake_s)),
        judge("sample_rate", stop.sample_rate_hz),
        judge("force_less_f4", stop.mean("brake_force_n", from_s, to_s) - f4_n),
    ]
    verdict, corrected_n = "confirmed", None
    if status_of(conditions) == "foul":
        verdict = "foul"
    elif mean.verdict != "ok":
        verdict, corrected_n = "corrected", float(round_half_up(f4_n * SET_DECEL_MPS2 / mean.measured, 1))
    return Confirmation(stop.name, verdict, f4_n, mean.measured, corrected_n, [*conditions, mean])
