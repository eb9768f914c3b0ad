"""Write the result of the set-up as text or as JSON."""

import json
from collections.abc import Iterator
from dataclasses import asdict

from brakeline.messages import joined, message, term, translate
from brakeline.prepare.brake_setup.confirmation import Confirmation
from brakeline.prepare.brake_setup.limits import LIMITS, SET_DECEL_MPS2, Finding
from brakeline.prepare.brake_setup.ramps import RampRun, RobotSettings
from brakeline.prepare.brake_setup.session import BrakeSetup
from brakeline.report.printing import display_width

_COLUMN_WIDTHS = (20, 11, 12, 15)  # of a finding's check, verdict, value and limits


def setup_as_json(setup: BrakeSetup) -> str:
    """Return the findings as one JSON object."""
    ramps = [
        {"run": ramp.stop.name, "status": ramp.status, "findings": list(map(asdict, ramp.findings))}
        for ramp in setup.ramps
    ]
    return json.dumps(
        {
            "ramps": ramps,
            "settings": setup.settings and asdict(setup.settings),
            "confirmation": setup.confirmation and asdict(setup.confirmation),
        },
        indent=2,
        ensure_ascii=False,
    )


def setup_as_text(setup: BrakeSetup) -> str:
    """Return the findings as text for the terminal, in the language of the running command."""
    paragraphs = [_ramp(ramp) for ramp in setup.ramps]
    if setup.settings:
        paragraphs.append(_settings(setup.settings))
    if setup.confirmation:
        paragraphs.append(_confirmation(setup.confirmation))
    # All but the first line of a paragraph are indented.
    return "\n\n".join("\n  ".join(map(translate, lines)) for lines in paragraphs)


def _clause(number: str) -> str:
    return message("Bicycle method {number}", number=number)


def _line(finding: Finding) -> str:
    decimals = LIMITS[finding.check].decimals
    value: str = message("not known")
    if finding.measured is not None:
        value = f"{finding.measured:.{decimals}f} {finding.unit}"
    low = f"{finding.low_limit:.{decimals}f}"
    allowed = message("{low} or more", low=low)
    if finding.high_limit is not None:
        allowed = message("{low} to {high}", low=low, high=f"{finding.high_limit:.{decimals}f}")
    verdict = "outside" if (finding.check, finding.verdict) == ("mean_decel", "foul") else finding.verdict
    cells = (term("setup_check", finding.check), term("setup_verdict", verdict), value, allowed)
    padded = [_padded(translate(cell), width) for cell, width in zip(cells, _COLUMN_WIDTHS, strict=True)]
    return "".join(padded) + _clause(finding.clause.removeprefix("Bicycle method "))


def _padded(text: str, width: int) -> str:
    return text + " " * max(width - display_width(text), 1)


def _ramp(ramp: RampRun) -> Iterator[str]:
    yield message("Ramp run {run}: {status}", run=ramp.stop.name, status=term("setup_verdict", ramp.status))
    yield from map(_line, ramp.findings)


def _settings(settings: RobotSettings) -> Iterator[str]:
    yield message(
        "Fitted to {samples} samples of {runs} ({clause})",
        samples=settings.samples,
        runs=joined(settings.runs),
        clause=_clause("C.3.2(4)"),
    )
    yield message(
        "D4 = {d4_mm:.1f} mm (residual {residual:.2f} m/s²)",
        d4_mm=settings.d4_mm,
        residual=settings.travel_residual_mps2,
    )
    yield message(
        "F4 = {f4_n:.1f} N (residual {residual:.2f} m/s²)",
        f4_n=settings.f4_n,
        residual=settings.force_residual_mps2,
    )
    yield message(
        "pedal speed = {speed:.1f} mm/s ({clause})", speed=settings.pedal_speed_mmps, clause=_clause("C.4(3)")
    )
    if settings.status == "unverified":
        yield message(
            "Unverified: the logs do not show that the brakes were warm. Give each run's started_at, "
            "and brake_temp_c for a run after a pause of over 10 minutes."
        )


def _confirmation(run: Confirmation) -> Iterator[str]:
    yield message(
        "Confirmation run {run}, with F4 = {f4_n:.1f} N: {verdict}",
        run=run.run,
        f4_n=run.driven_f4_n,
        verdict=term("setup_verdict", run.verdict),
    )
    yield from map(_line, run.findings)
    if run.corrected_f4_n is not None:
        yield message(
            "Corrected F4 = {working} = {f4_n:.1f} N ({clause})",
            working=f"{run.driven_f4_n:.1f} x {SET_DECEL_MPS2:g} / {run.mean_decel_mps2:.2f}",
            f4_n=run.corrected_f4_n,
            clause=_clause("C.3.3(2)"),
        )
        yield message("Confirm again with --f4 {f4_n:g}.", f4_n=run.corrected_f4_n)
    elif run.verdict == "foul":
        yield message(
            "This run confirms nothing. Correct what is not ok above, and repeat it with the same F4."
        )
