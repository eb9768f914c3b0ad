"""How long each kind of what-if takes on the demo's output.

brakeline demo --out OUT
python -m benchmarks.what_ifs OUT
"""

import argparse
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.timing import timed

_FILES = {
    "points.csv": "protocol,lighting,scenario,system,test_speed_kph,points\n"
    "pedestrian_night,lit,CPF,AEBS,60,5\n",
    "rules.toml": 'protocol = "pedestrian_night"\n[scoring]\n'
    'retest_kph = { value = 8, unit = "km/h", assumed = "x" }',
    "mine.py": "import brakeline\n@brakeline.strategy\ndef mine(case):\n    return min(case.rates[:2]), 2\n",
}


def main() -> None:
    """Print the median time of each."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with TemporaryDirectory() as name:
        folder = Path(name)
        for file_name, text in _FILES.items():
            (folder / file_name).write_text(text, "utf-8")
        for option, value in (
            ("--format", "table"),
            ("--threshold", 8),
            ("--points", folder / "points.csv"),
            ("--rules", folder / "rules.toml"),
            ("--plugin", folder / "mine.py"),
            ("--by", "vehicle_id"),
            ("--paper", folder / "paper"),
        ):
            words = ("study", "--out", arguments.out, option, value)
            times_s = [timed("pipelines", *words).wall_s for _ in range(arguments.repeats)]
            print(f"{option}: {median(times_s):.1f} s")


if __name__ == "__main__":
    main()
