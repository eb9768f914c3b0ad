"""`brakeline demo`: simulate a programme of the published study's size, run it, and say what it found."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from brakeline.errors import BrakelineError
from pipelines.batch import run_batch
from pipelines.runners import Runner

_OWN_MARK = "_written_by_demo"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        default="brakeline-demo",
        help="the output folder; the simulated data goes into its data/ (default: brakeline-demo)",
    )


def main(arguments: Namespace) -> int:
    from brakeline.findings import findings
    from brakeline.report.site import write_site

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
    """A second demo finds its own data again. It never writes over anyone else's, nor over their results."""
    import shutil

    from tqdm import tqdm

    from brakeline.simulate.programme import simulate

    if "://" in out:
        raise BrakelineError("The demo writes to a folder on this machine. Give --out a path.")
    data, mark = Path(out, "data"), Path(out, _OWN_MARK)
    if not mark.exists() and (data.exists() or Path(out, "current").exists()):
        raise BrakelineError(f"{out} holds data or results that are not the demo's. Choose another --out.")
    try:
        if not mark.exists() or mark.read_text() != "complete":
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.write_text("begun")
            shutil.rmtree(data, ignore_errors=True)
            with tqdm(desc="Simulating", unit=" cars", mininterval=0.1 if sys.stderr.isatty() else 5) as bar:

                def advance(done: int, total: int) -> None:
                    bar.total = total
                    bar.update(done - bar.n)

                simulate(data, on_progress=advance)
            mark.write_text("complete")
    except OSError as error:
        raise BrakelineError(f"{out} cannot be written: {error.strerror}. Choose another --out.") from None
    return data
