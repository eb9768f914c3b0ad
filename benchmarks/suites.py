"""What the user's suites cost: a first job, and a job that adds one file, with and without them."""

import argparse
import json
import shutil
from pathlib import Path

from benchmarks.datasets import FOLDER, VEHICLES_BY_RUNS, dataset, logs
from benchmarks.timing import timed

_EXAMPLE = Path(__file__).parents[1] / "examples/expectations/lab.json"
_Z_SCORE = {
    "type": "expect_column_value_z_scores_to_be_less_than",
    "kwargs": {"column": "peak_decel_mps2", "threshold": 2, "double_sided": True},
    "meta": {"effect": "foul"},
}


def main() -> None:
    """Time both jobs under each suite."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=FOLDER)
    parser.add_argument("--runs", type=int, choices=VEHICLES_BY_RUNS, default=2_500)
    arguments = parser.parse_args()
    original, scratch = dataset(arguments.folder, arguments.runs, "day"), arguments.folder / "suites"
    suites = {
        "no suite": None,
        "the example suite": _EXAMPLE.read_text("utf-8"),
        "a z-score that makes fouls": json.dumps({"expectations": [_Z_SCORE]}),
    }
    for name, suite in suites.items():
        shutil.rmtree(scratch, ignore_errors=True)
        data, out = shutil.copytree(original, scratch / "data"), scratch / "out"
        if suite:
            (data / "expectations").mkdir()
            (data / "expectations/suite.json").write_text(suite, "utf-8")
        last_log = logs(data)[-1]
        held_back = last_log.rename(scratch / last_log.name)
        first = timed("pipelines", "run", data, "--out", out)
        held_back.rename(last_log)
        update = timed("pipelines", "run", data, "--out", out)
        print(f"{name}: first job {first.wall_s:.1f} s, one more file {update.wall_s:.1f} s")


if __name__ == "__main__":
    main()
