"""The demo: simulate a programme of the published study's size, run it, and say what it found."""

import shutil
import sys
from pathlib import Path
from typing import Any

import polars as pl
from tqdm import tqdm

from brakeline.errors import BrakelineError
from brakeline.messages import joined, message, say, translate
from brakeline.model.case import AEBS
from brakeline.model.rounding import for_printing
from brakeline.report.printing import aligned, labels
from brakeline.report.site.static import write_site
from brakeline.report.what_if.answer import answer
from brakeline.report.what_if.listings import span
from brakeline.report.what_if.question import Question
from brakeline.report.what_if.text import advice_lines
from brakeline.simulate.fleet import NIGHT
from brakeline.simulate.programme import simulate
from brakeline.store.release import Release
from pipelines.batch import run_batch
from pipelines.runners import Runner

_OWN_MARK = "_written_by_demo"


def run_demo(out: str) -> None:
    """Simulate into `out`, publish there, write the report and print the findings."""
    data = _simulated_data(out)
    say(message("Measuring, validating and scoring ..."), file=sys.stderr)
    outcome = run_batch(str(data), out, Runner())
    release = outcome.release or outcome.parent
    assert release
    say(message("Writing the report ..."), file=sys.stderr)
    index = write_site(release)
    say(demo_findings(release))
    say(message("Try: brakeline study --out {out}", out=out))
    say(message("Report: {path}", path=index))


def _simulated_data(out: str) -> Path:
    """Simulate the data, or find that of an earlier demo. Never write over anyone else's files."""
    if "://" in out:
        raise BrakelineError(message("The demo writes to a folder on this machine. Give --out a path."))
    data, mark = Path(out, "data"), Path(out, _OWN_MARK)
    if not mark.exists() and (data.exists() or Path(out, "current").exists()):
        raise BrakelineError(
            message("{out} holds data or results that are not the demo's. Choose another --out.", out=out)
        )
    try:
        if not mark.exists() or mark.read_text(encoding="utf-8") != "complete":
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.write_text("begun", encoding="utf-8")
            shutil.rmtree(data, ignore_errors=True)
            _simulate_with_progress(data)
            mark.write_text("complete", encoding="utf-8")
    except OSError as error:
        raise BrakelineError(
            message("{out} cannot be written: {cause}. Choose another --out.", out=out, cause=error.strerror)
        ) from None
    return data


def _simulate_with_progress(data: Path) -> None:
    interval_s = 0.1 if sys.stderr.isatty() else 5
    title, unit = translate(message("Simulating")), " " + translate(message("cars"))
    with tqdm(desc=title, unit=unit, mininterval=interval_s) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        simulate(data, on_progress=advance)


def demo_findings(release: Release) -> str:
    """Say what was run, what one run per case would have saved at night, and what the study advises."""
    compared = release.table("study_comparison").filter(protocol=NIGHT, system=AEBS, strategy="single")
    years = compared.filter(pl.col("predata").is_null()).sort("fiscal_year", nulls_last=True)
    lines = [
        "",
        _runs_sentence(release),
        "",
        message(
            "Night pedestrian AEBS, finished cars: one run per case (single), against the median of three"
        ),
        _years_table(years),
    ]
    for night in answer(release, Question(protocols=(NIGHT,), systems=(AEBS,))).comparisons:
        lines += [*advice_lines(night), ""]
    fitted = message(
        "The fleet is fitted to the night study's published totals. It is an illustration, not a "
        "reproduction."
    )
    return joined([*lines, fitted, *labels(years)], "\n")


def _runs_sentence(release: Release) -> str:
    runs, tables = release.table("runs", ["status", "track", "simulated"]), release.manifest["tables"]
    by_status = dict(runs["status"].value_counts().iter_rows())
    return message(
        "{runs:,} runs of {count:,} {cars} on {tracks} tracks: {valid:,} valid, {fouls:,} fouls, "
        "{unverified:,} unverified. {rejects:,} rejects.",
        runs=runs.height,
        count=tables["vehicles"]["rows"],
        cars=message("simulated cars") if runs["simulated"].all() else message("cars"),
        tracks=runs["track"].n_unique(),
        valid=by_status.get("valid", 0),
        fouls=by_status.get("foul", 0),
        unverified=by_status.get("unverified", 0),
        rejects=tables["rejects"]["rows"],
    )


def _years_table(years: pl.DataFrame) -> str:
    header = [
        message("fiscal year"),
        message("cars"),
        message("runs now"),
        "single",
        message("saved"),
        message("error before partial tests"),
        message("cars unchanged"),
    ]
    rows = [header, *(_year(for_printing(row)) for row in years.iter_rows(named=True))]
    return aligned([list(map(translate, row)) for row in rows], [True] * len(header))


def _year(row: dict[str, Any]) -> list[str]:
    return [
        str(row["fiscal_year"] or message("all")),
        str(row["vehicles"]),
        f"{row['runs_current']:,}",
        f"{row['runs_strategy']:,}",
        f"{row['run_reduction_pct']:.1f}%",
        span(row, "score_error_min", "score_error_max"),
        str(row["vehicles_unchanged"]),
    ]
