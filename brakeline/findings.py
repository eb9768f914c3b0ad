"""A release in a few lines: what was run, and what one run per case would have saved at night."""

from typing import Any

from brakeline.printing import aligned, labels
from brakeline.store.release import Release

_HEADER = ("fiscal year", "cars", "runs now", "single", "saved", "score error, points", "cars unchanged")


def findings(release: Release) -> str:
    runs, rows = release.table("runs", ["status", "track", "simulated"]), release.manifest["tables"]
    status = dict(runs["status"].value_counts().iter_rows())
    summary = release.table("study_summary").filter(
        protocol="pedestrian_night", system="AEBS", strategy="single"
    )
    lines = [
        "",
        f"{runs.height:,} runs of {rows['vehicles']['rows']:,} {'simulated ' * runs['simulated'].all()}cars "
        f"on {runs['track'].n_unique()} tracks: {status.get('valid', 0):,} valid, "
        f"{status.get('foul', 0):,} fouls, "
        f"{status.get('unverified', 0):,} unverified. {rows['rejects']['rows']:,} rejects.",
        "",
        "Night pedestrian AEBS: one run per case (single), against the median of three",
        aligned(
            [_HEADER, *map(_year, summary.sort("fiscal_year", nulls_last=True).iter_rows(named=True))],
            [True] * 7,
        ),
        *labels(summary),
    ]
    return "\n".join(lines)


def _year(row: dict[str, Any]) -> tuple[str, ...]:
    return (
        str(row["fiscal_year"] or "all"),
        str(row["vehicles"]),
        f"{row['runs_current']:,}",
        f"{row['runs_strategy']:,}",
        f"{row['run_reduction_pct']:.1f}%",
        f"{row['score_error_min']:+.2f} to {row['score_error_max']:+.2f}",
        str(row["vehicles_unchanged"]),
    )
