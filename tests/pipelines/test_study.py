"""`brakeline study` on a release that the job made from result sheets."""

import csv
import io
import json
import re
import shutil

import openpyxl
import polars as pl
import pytest

from brakeline import open_release
from pipelines.cli import main

# Twelve cars declare only CCRs at 40 km/h, which points.csv makes worth 3. Each list holds impact speeds.
# V01's first run costs 0.3 points and lies 4 km/h from pre-data; V02's costs 1.5 and lies 20 km/h off.
IMPACTS_KPH = {"V01": [4, None, None], "V02": [20, None, None]}
# FCWS copies AEBS and is worth 1, so their totals move by 0.4 and 2.
CARS = [f"V{number:02}" for number in range(1, 13)]
CASE = "vehicle_id,protocol,scenario,system,test_speed_kph"


def write_sheets(data, cars, year=2014):
    results = [f"{CASE},attempt,test_date,outcome,initial_speed_kph,impact_speed_kph,track"]
    for number, car in enumerate(cars):
        day, track = f"{year + number // 6}-06-01", "south" if car == "V02" else "north"
        for attempt, impact_kph in enumerate(IMPACTS_KPH.get(car, [None, None]), 1):
            outcome = f"mitigated,40,{impact_kph}" if impact_kph else "avoided,40,"
            results.append(f"{car},car,CCRs,AEBS,40,{attempt},{day},{outcome},{track}")
    sheets = {
        "results/runs.csv": results,
        "vehicles.csv": [
            "vehicle_id,has_fcws,simulated,start_kph_CCRs_AEBS,end_kph_CCRs_AEBS,end_kph_CCRm_AEBS",
            *(f"{car},false,true,40,40,30" for car in cars),
        ],
        "predata.csv": [f"{CASE},speed_reduction_kph", *(f"{car},car,CCRs,AEBS,40,40" for car in cars[:2])],
        "points.csv": [
            "protocol,scenario,system,test_speed_kph,points",
            "car,CCRs,AEBS,40,3",
            "car,CCRs,FCWS,40,1",
        ],
    }
    (data / "results").mkdir(parents=True)
    for name, lines in sheets.items():
        (data / name).write_text("\n".join(lines) + "\n")


def published(folder, cars, year=2014):
    write_sheets(folder / "data", cars, year)
    assert main(["run", str(folder / "data"), "--out", str(folder / "out")]) == 0
    shutil.rmtree(folder / "data")
    return folder / "out"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return published(tmp_path_factory.mktemp("study"), CARS)


@pytest.fixture
def study(out, capsys):
    def printed(words=""):
        capsys.readouterr()
        assert main(["study", "--out", str(out), *words.split()]) == 0
        return capsys.readouterr().out

    return printed


def comparison(study, words=""):
    (found,) = json.loads(study(f"--format json {words}"))["comparisons"]
    return found | {row["strategy"]: row for row in found["strategies"]}


def test_the_first_screen_gives_the_advice_the_saving_the_risk_and_the_noise(study):
    # 26 runs fall to 11 + 3, which is 1 / (10 x 0.8) days a car. With none of 12 outside, the limit is
    # 1 - 0.05^(1/12) = 22.1%. The one error of 0.3 has an RMS of 0.3 / sqrt(12).
    text = study("--runs-per-day 10 --foul-rate 20")
    assert len(text.splitlines()) < 40
    assert " ".join(text.split()).startswith(
        "car AEBS: 12 finished vehicles, 12 cases, fiscal years 2014-2015 (SIMULATED data) "
        "Advice On the user's points, adopt single: one run per case, and three where the first is far from "
        "the maker's pre-data. "
        "Saving It saves 46.2% of runs: 1.2 a vehicle in place of 2.2. That is 0.1 test days and ¥125,000 a "
        "vehicle, at 10.0 runs a day (given), 20.0% fouls (given) and ¥1,000,000 a day (assumed). "
        "Risk Scores moved by -0.40 to +0.00 points, and 12 of 12 vehicles stayed within the tolerance. "
        "With 95% confidence, at most 23% of further vehicles would fall outside it. "
        "Noise A retest by the median of three would move a score by "
    )
    assert "single Recommended 46.2% 0.1 ¥125,000 -0.40 to +0.00 12 of 12 0.09" in " ".join(text.split())
    assert "Runs saved 46.2% 53.8% 7.7% 0.0% 46.2% 0.0%" in " ".join(study("--detail").split())


def test_the_vehicles_outside_the_tolerance_are_named_with_their_runs(study):
    text = " ".join(study("--threshold 25").split())
    assert "V02: -2.00 points of both systems, with pre-data CCRs AEBS 40 km/h: rate 0.50 from" in text
    assert "gave 0.5; 1.0; 1.0." in text


def test_json_has_the_recommendation_beside_the_released_keys(study):
    found = comparison(study)
    assert (found["recommended"], found["cheapest"], found["verdict"]) == ("single", "single", "cheapest")
    assert found["acceptable"] == ["single", "single_with_predata", "coarse_single"]
    assert [row["vehicles"] for row in found["by_predata"] if row["strategy"] == "single"] == [2, 10]


def test_detail_and_sweep(study):
    text = " ".join(study("--detail --sweep --strategy single").split())
    assert "Runs now (vehicles): fewest 2 (10), most 3 (2)" in text
    assert "Case types: A 10, B 0, C 2, D 0" in text
    assert "single 4 km/h 38.5% 0.00 12 of 12 single 5 km/h 46.2% 0.40 12 of 12" in text


def test_with_no_options_the_answer_is_the_nightly_summary(study, out):
    found = comparison(study)
    nightly = pl.read_parquet(out / "current/study_summary.parquet").filter(pl.col("fiscal_year").is_null())
    assert nightly["run_reduction_pct_low"].null_count() == 0 < nightly.height
    for row in nightly.drop("fiscal_year", "is_total").to_dicts():
        assert row.items() <= found[row["strategy"]].items()


@pytest.mark.parametrize(
    ("threshold_kph", "runs", "error", "full_error"),
    [(0, 16, 0, 0), (4, 16, 0, 0), (4.1, 14, -0.3, -0.4), (20, 14, -0.3, -0.4), (20.1, 12, -1.5, -2)],
)
def test_another_threshold_is_replayed_with_the_published_points(
    study, threshold_kph, runs, error, full_error
):
    found = comparison(study, f"--threshold {threshold_kph}")
    names = (
        "vehicles",
        "threshold_kph",
        "runs_strategy",
        "score_error_min",
        "full_error_min",
        "points_basis",
    )
    assert [found["single"][name] for name in names] == [12, threshold_kph, runs, error, full_error, "user"]
    assert found["single_unchecked"] == comparison(study)["single_unchecked"]


@pytest.mark.parametrize(
    ("words", "verdict", "cheapest"),
    [
        ("--tolerance 2", "cheapest", "single_unchecked"),
        ("--tolerance 1.99", "cheapest", "single"),
        ("--tolerance 0.2", "none_within", None),
        ("--tolerance 0 --threshold 4", "cheapest", "single"),
        ("--share 90", "cheapest", "single_unchecked"),
        ("--track north --threshold 4", "cheapest", "single_unchecked"),
        ("--strategy coarse,single_unchecked", "none_within", None),
        ("--years 2015", "too_few_vehicles", None),
        ("--years 2015-2030 --min-vehicles 6 --protocol CAR --system aebs", "cheapest", "single"),
    ],
)
def test_verdicts(study, words, verdict, cheapest):
    found = comparison(study, words)
    assert (found["verdict"], found["cheapest"]) == (verdict, cheapest)


def test_one_vehicle_is_too_few_and_gives_no_nan(study):
    text = study("--track south --detail --sweep")
    assert "Too few vehicles to tell: 1" in text
    assert "nan" not in text.lower()


def test_csv(study):
    rows = list(
        csv.DictReader(io.StringIO(study("--format csv --strategy single --strategy single_unchecked")))
    )
    names = ("strategy", "score_error_min", "stays_within", "cheapest", "simulated")
    assert [[row[name] for name in names] for row in rows] == [
        ["single", "-0.3", "true", "true", "true"],
        ["single_unchecked", "-1.5", "false", "false", "true"],
    ]
    sweep = csv.DictReader(io.StringIO(study("--format csv --sweep --strategy single")))
    assert [row["runs_strategy"] for row in sweep] == ["16"] * 4 + ["14"] * 6 + ["12"]


@pytest.mark.parametrize(
    "words", ["--years 2019", "--protocol bicycle --threshold 3", "--track south --years 2015"]
)
def test_an_empty_selection_is_said_plainly_in_every_format(study, words):
    assert study(words).startswith("No vehicle matches the selection")
    assert json.loads(study(f"{words} --format json"))["comparisons"] == []
    assert len(study(f"{words} --format csv").splitlines()) == 1


def test_a_misspelt_track_is_not_passed_over(study):
    assert "The study has no track 'suoth'. It has 'north', 'south'." in study("--track north --track suoth")


def test_a_release_of_single_run_editions_has_nothing_to_replay_and_says_what_they_took(tmp_path, capsys):
    assert main(["study", "--out", str(published(tmp_path, CARS[:1], year=2016))]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "There is nothing to replay" in text
    assert "car AEBS 2016 2016 1 of 1 1.0 - 0.0% -" in text
    assert "car single run V01 -4.0" in text


@pytest.mark.parametrize(
    "words",
    [
        "--years 2023-2019",
        "--years 19",
        "--threshold -1",
        "--threshold nan",
        "--tolerance x",
        "--share 101",
        "--min-vehicles 0",
        "--strategy double",
        "--protocol night",
        "--grades A=3,B=3",
        "--foul-rate 100",
        "--draws 0.5",
        "--paper somewhere --by track",
    ],
)
def test_wrong_usage_names_the_option(study, capsys, words):
    with pytest.raises(SystemExit, match="2"):
        study(words)
    assert words.split()[0] in capsys.readouterr().err.splitlines()[-1]


WORSE_OF_TWO = '''import brakeline

@brakeline.strategy
def worse_of_two(case):
    """The worse of the first two runs."""
    return min(case.rates[:2]), 2
'''


def test_what_ifs_together_change_nothing_in_the_output_folder(study, out, tmp_path):
    def contents():
        return {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}

    before = contents()
    (tmp_path / "mine.py").write_text(WORSE_OF_TWO)
    (tmp_path / "points.csv").write_text(
        "protocol,scenario,system,test_speed_kph,points\ncar,CCRs,AEBS,40,10\n"
    )
    (tmp_path / "rules.toml").write_text(
        'protocol = "car"\n[scoring]\nretest_kph = { value = 4, unit = "km/h", assumed = "a what-if" }\n'
    )
    release = open_release(out).release_id
    found = comparison(
        study,
        f"--plugin {tmp_path}/mine.py --points {tmp_path}/points.csv --rules {tmp_path}/rules.toml "
        f"--release {release}",
    )
    names = ("runs_strategy", "score_error_min", "points_basis")
    assert [found["worse_of_two"][name] for name in names] == [24, -5, "user"]
    assert [found["single"][name] for name in names] == [16, 0, "user"]
    assert "worse_of_two" not in comparison(study)
    assert contents() == before


def test_by_gives_each_group_its_own_verdict_in_every_format(study):
    groups = json.loads(study("--by fiscal_year --min-vehicles 6 --format json"))["comparisons"]
    assert [(one["group"], one["fiscal_years"], one["finished"][0]["runs_current"]) for one in groups] == [
        (2014, [2014], 14),
        (2015, [2015], 12),
    ]
    rows = csv.DictReader(io.StringIO(study("--by track --strategy single --format csv")))
    assert [(row["group"], row["vehicles"]) for row in rows] == [("north", "11"), ("south", "1")]
    assert "south Too few single 1 of 1" in " ".join(study("--by track").split())


def test_grades(study):
    # Every car has 4 points. V01 falls to 3.6 and, with no retest, V02 to 2.
    found = comparison(study, "--grades A=3.7,B=3")
    assert [found[name]["grade_changes"] for name in ("single", "single_unchecked", "coarse")] == [1, 2, 0]
    assert "V01 points 4.00 → 3.60 1 → 12 A → B" in " ".join(study("--grades A=3.7,B=3").split())


@pytest.mark.parametrize(
    ("language", "words"),
    [
        ("en", ("Your points table", "Subtotal: the first run is worse", "gaps in km/h are 4.0.", "46.2%")),
        ("ja", ("シミュレーションデータ", "小計", "「原則1回」", "46.2%")),
    ],
)
def test_the_paper(study, tmp_path, language, words):
    study(f"--paper {tmp_path} --lang {language}")
    page = (tmp_path / "paper.html").read_text("utf-8")
    assert [word for word in words if word not in page] == []
    figures = re.findall(r'<img src="([^"]+)\.svg"', page)
    assert len(figures) == 5
    for stem in figures:
        assert (tmp_path / f"{stem}.png").read_bytes().startswith(b"\x89PNG")
        assert words[0] in (tmp_path / f"{stem}.svg").read_text("utf-8")
    by_case, types, *_ = (list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "figures.xlsx"))
    assert sorted(row[by_case[0].index("score_error")] for row in by_case[1:]) == [-0.3, *[0] * 11]
    assert [row[2] for row in types[1:]] == [10, 0, 2, 0, 12, 0, 0, 0, 0, 0, 0, 12]


def test_no_paper_is_written_on_nothing_or_among_the_published_tables(study, out, tmp_path):
    assert main(["study", "--out", str(out), "--years", "1999", "--paper", str(tmp_path / "paper")]) == 1
    assert not (tmp_path / "paper").exists()
    with pytest.raises(SystemExit, match="2"):
        study(f"--paper {out}/current")


def test_an_empty_output_folder(tmp_path, capsys):
    assert main(["study", "--out", str(tmp_path)]) == 1
    assert "Nothing is published" in capsys.readouterr().err
