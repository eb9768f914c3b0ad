"""Write the result of the set-up as text or as JSON."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict

from brakeline.prepare.brake_setup.confirmation import Confirmation
from brakeline.prepare.brake_setup.limits import LIMITS, SET_DECEL_MPS2, Finding
from brakeline.prepare.brake_setup.ramps import Ramp, RobotSettings


def as_json(ramps: Sequence[Ramp], settings: RobotSettings | None, confirmation: Confirmation | None) -> str:
    """Return the findings as one JSON object."""
    runs = [
        {"run": r.stop.name, "status": r.status, "findings": list(map(asdict, r.findings))} for r in ramps
    ]
    return json.dumps(
        {
            "ramps": runs,
            "settings": settings and asdict(settings),
            "confirmation": confirmation and asdict(confirmation),
        },
        indent=2,
        ensure_ascii=False,
    )


def as_text(ramps: Sequence[Ramp], settings: RobotSettings | None, confirmation: Confirmation | None) -> str:
    """Return the findings as text for the terminal."""
    parts = [[f"Ramp run {ramp.stop.name}: {ramp.status}", *map(_line, ramp.findings)] for ramp in ramps]
    if settings:
        parts.append(list(_settings(settings)))
    if confirmation:
        parts.append(list(_confirmation(confirmation)))
    return "\n\n".join("\n".join(lines) for lines in parts)


def _line(finding: Finding) -> str:
    decimals = LIMITS[finding.check].decimals
    measured, low, high = (
        None if value is None else f"{value:.{decimals}f}"
        for value in (finding.measured, finding.low_limit, finding.high_limit)
    )
    value = f"{measured} {finding.unit}" if measured else "not known"
    allowed = f"{low} to {high}" if high else f"{low} or more"
    verdict = "outside" if (finding.check, finding.verdict) == ("mean_decel", "foul") else finding.verdict
    return f"  {finding.check:<20}{verdict:<11}{value:<12}{allowed:<15}{finding.clause}"


def _settings(settings: RobotSettings) -> Iterator[str]:
    yield f"Fitted to {settings.samples} samples of {', '.join(settings.runs)} (Bicycle method C.3.2(4))"
    yield f"  D4 = {settings.d4_mm:.1f} mm (residual {settings.travel_residual_mps2:.2f} m/s²)"
    yield f"  F4 = {settings.f4_n:.1f} N (residual {settings.force_residual_mps2:.2f} m/s²)"
    yield f"  pedal speed = {settings.pedal_speed_mmps:.1f} mm/s (Bicycle method C.4(3))"
    if settings.status == "unverified":
        yield (
            "  Unverified: the logs do not show that the brakes were warm. Give each run's started_at, "
            "and brake_temp_c for a run after a pause of over 10 minutes."
        )


def _confirmation(run: Confirmation) -> Iterator[str]:
    yield f"Confirmation run {run.run}, with F4 = {run.driven_f4_n:.1f} N: {run.verdict}"
    yield from map(_line, run.findings)
    if run.corrected_f4_n is not None:
        sum_ = f"{run.driven_f4_n:.1f} x {SET_DECEL_MPS2:g} / {run.mean_decel_mps2:.2f}"
        yield f"  Corrected F4 = {sum_} = {run.corrected_f4_n:.1f} N (Bicycle method C.3.3(2))"
        yield f"  Confirm again with --f4 {run.corrected_f4_n:g}."
    elif run.verdict == "foul":
        yield "  This run confirms nothing. Correct what is not ok above, and repeat it with the same F4."
