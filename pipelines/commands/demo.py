"""`brakeline demo`: simulate a programme of the published study's size, run it, and say what it found."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from brakeline.errors import BrakelineError
from brakeline.model.case import AEBS
from brakeline.model.rounding import for_printing
from brakeline.report.language import shown_cells
from brakeline.report.printing import aligned, labels
from brakeline.store.release import Release
from pipelines.batch import run_batch
from pipelines.runners import Runner

_OWN_MARK = "_written_by_demo"
_NIGHT = "pedestrian_night"
_FITTED = (
    "The fleet is fitted to the night study's published totals. It is an illustration, not a reproduction."
)
_HEADER = ("fiscal year", "cars", "runs now", "single", "saved", "score error, points", "cars unchanged")


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "--out",
        default="brakeline-demo",
        help="the output folder; the simulated data goes into its data/ (default: brakeline-demo)",
    )


def main(arguments: Namespace) -> int:
    """Run the demo, and give the exit status."""
    from brakeline.report.site.static import write_site

    data = _simulated_data(arguments.out)
    print("Measuring, validating and scoring ...", file=sys.stderr)
    outcome = run_batch(str(data), arguments.out, Runner())
    release = outcome.release or outcome.parent
    assert release
    print("Writing the report ...", file=sys.stderr)
    index = write_site(release)
    print(findings(release))
    print(f"Try: brakeline study --out {arguments.out}")
    print(f"Report: {index}")
    return 0


def _simulated_data(out: str) -> Path:
    """Simulate the data, or find that of an earlier demo. Never write over anyone else's files."""
    import shutil

    from tqdm import tqdm

    from brakeline.simulate.programme import simulate

    if "://" in out:
        raise BrakelineError("The demo writes to a folder on this machine. Give --out a path.")
    data, mark = Path(out, "data"), Path(out, _OWN_MARK)
    if not mark.exists() and (data.exists() or Path(out, "current").exists()):
        raise BrakelineError(f"{out} holds data or results that are not the demo's. Choose another --out.")
    try:
        if not mark.exists() or mark.read_text(encoding="utf-8") != "complete":
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.write_text("begun", encoding="utf-8")
            shutil.rmtree(data, ignore_errors=True)
            with tqdm(desc="Simulating", unit=" cars", mininterval=0.1 if sys.stderr.isatty() else 5) as bar:

                def advance(done: int, total: int) -> None:
                    bar.total = total
                    bar.update(done - bar.n)

                simulate(data, on_progress=advance)
            mark.write_text("complete", encoding="utf-8")
    except OSError as error:
        raise BrakelineError(f"{out} cannot be written: {error.strerror}. Choose another --out.") from None
    return data


def findings(release: Release) -> str:
    """Say what was run, what one run per case would have saved at night, and what the study recommends."""
    from brakeline.report.what_if.answer import Question, answer
    from brakeline.report.what_if.text import verdict_lines

    runs, rows = release.table("runs", ["status", "track", "simulated"]), release.manifest["tables"]
    status = dict(runs["status"].value_counts().iter_rows())
    compared = release.table("study_comparison").filter(protocol=_NIGHT, system=AEBS, strategy="single")
    years = compared.filter(compared["predata"].is_null()).sort("fiscal_year", nulls_last=True)
    lines = [
        "",
        f"{runs.height:,} runs of {rows['vehicles']['rows']:,} {'simulated ' * runs['simulated'].all()}cars "
        f"on {runs['track'].n_unique()} tracks: {status.get('valid', 0):,} valid, "
        f"{status.get('foul', 0):,} fouls, "
        f"{status.get('unverified', 0):,} unverified. {rows['rejects']['rows']:,} rejects.",
        "",
        "Night pedestrian AEBS, finished cars: one run per case (single), against the median of three",
        aligned(
            [
                shown_cells(_HEADER),
                *(shown_cells(_year(for_printing(row))) for row in years.iter_rows(named=True)),
            ],
            [True] * len(_HEADER),
        ),
    ]
    for night in answer(release, Question(protocols=(_NIGHT,), systems=(AEBS,))).comparisons:
        lines += [*verdict_lines(night), ""]
    return "\n".join([*lines, _FITTED, *labels(years)])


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
