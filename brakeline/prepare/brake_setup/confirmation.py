"""Judge a confirmation run (C.3.3), and correct F4."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from brakeline.measure.pedals import force_excursion_s, pedal_speed_pct
from brakeline.measure.signals import Signals
from brakeline.messages import message
from brakeline.model.batch import Instant
from brakeline.model.rounding import round_half_up
from brakeline.prepare.brake_setup.limits import (
    MEAN_FROM_S,
    MEAN_TO_S,
    SET_DECEL_MPS2,
    Finding,
    judge,
    method,
    status_of,
)
from brakeline.prepare.brake_setup.stop import Stop

# A pedal may settle just short of D4 and F4. From this share of D4 on, its force counts as controlled.
_ARRIVED = 0.75


@dataclass(frozen=True)
class Confirmation:
    """The verdict on a confirmation run."""

    run: str
    verdict: str  # `confirmed`, `corrected` or `foul`
    driven_f4_n: float
    mean_decel_mps2: float
    corrected_f4_n: float | None
    findings: list[Finding]


def confirm(
    stop: Stop, f4_n: float, d4_mm: float | None = None, pedal_mmps: float | None = None
) -> Confirmation:
    """Judge a run that was driven with these settings. Without D4, the travel that it holds is taken."""
    brake_s = stop.brake_time_s()
    from_s, to_s = brake_s + MEAN_FROM_S, brake_s + MEAN_TO_S
    if stop["time_s"][-1] < to_s:
        raise stop.error(
            message(
                "the log ends under {mean_to_s:g} s after braking begins. Export the rest of the run.",
                mean_to_s=MEAN_TO_S,
            )
        )
    stop.require_sound(brake_s, to_s)
    mean = judge("mean_decel", -stop.mean("vut_accel_mps2", from_s, to_s))
    if (
        not mean.measured
        or mean.measured < 0
        or stop.at("vut_speed_kph", to_s) <= stop.measuring.standstill_kph
    ):
        raise stop.error(
            message(
                "the car is not slowing throughout {from_s:.2f} to {to_s:.2f} s. Repeat the run.",
                from_s=from_s,
                to_s=to_s,
            )
        )
    conditions = [
        judge("confirmation_speed", stop.at("vut_speed_kph", brake_s)),
        judge("sample_rate", stop.sample_rate_hz),
        *_robot_findings(stop, f4_n, d4_mm or stop.mean("brake_pedal_mm", from_s, to_s), pedal_mmps),
        judge("decel_less_implied", mean.measured - stop.implied_decel_mps2(from_s, to_s)),
        judge("force_less_f4", stop.mean("brake_force_n", from_s, to_s) - f4_n),
    ]
    verdict, corrected_n = "confirmed", None
    if status_of(conditions) != "valid":
        verdict = "foul"
    elif mean.verdict != "ok":
        verdict, corrected_n = "corrected", float(round_half_up(f4_n * SET_DECEL_MPS2 / mean.measured, 1))
    return Confirmation(stop.name, verdict, f4_n, mean.measured, corrected_n, [*conditions, mean])


def _robot_findings(stop: Stop, f4_n: float, d4_mm: float, pedal_mmps: float | None) -> list[Finding]:
    """Check the braking against C.4, as that of an FCWS run is checked."""
    robot = method().robot
    assert robot

    def set_to(travel_mm: float) -> Signals:
        settings = {"robot_force_n": f4_n, "robot_travel_mm": travel_mm, "robot_speed_mmps": pedal_mmps}
        runs = pl.DataFrame([settings], schema=dict.fromkeys(settings, pl.Float64))
        return replace(stop.signals, batch=replace(stop.signals.batch, runs=runs))

    brake_s = stop.brake_time_s()
    begin, end = (
        Instant.on(np.searchsorted(stop["time_s"], [time_s]))
        for time_s in (brake_s - robot.pedal_ramp_s, brake_s + MEAN_TO_S)
    )
    return [
        judge("pedal_less_set", pedal_speed_pct(set_to(d4_mm).batch, begin, end, robot)[0]),
        judge("force_excursion", force_excursion_s(set_to(_ARRIVED * d4_mm), begin, end, robot)[0]),
    ]
