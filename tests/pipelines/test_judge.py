"""`brakeline.judge`, on runs whose results are worked out by hand, and beside the job."""

import json
import runpy
from datetime import datetime

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from polars.testing import assert_frame_equal

from brakeline import BrakelineError, judge
from tests.support import runs
from tests.support.false_reaction import curve
from tests.support.jobs import SHEET_HEADER, put, run
from tests.support.manual import ROOT
from tests.support.track_day import avoided, unbraked

JERK = ROOT / "examples/jerk.py"
CAR = {"width_mm": 1800}
CASE = ("track", "vehicle_id", "started_at", "protocol", "scenario", "system", "test_speed_kph", "lighting")
SUITE = {
    "name": "lab",
    "expectations": [
        {
            "type": "expect_column_values_to_be_between",
            "kwargs": {"column": "peak_decel_mps2", "max_value": 5},
            "meta": {"check": "gentle"},
        },
        {
            "type": "expect_table_row_count_to_be_between",
            "kwargs": {"min_value": 4},
            "meta": {"effect": "block"},
        },
    ],
}


def mitigated(**changes):
    """From 50.2 km/h, 8 m/s² over the last 0.5 s x 13.94 m/s leaves sqrt(13.94² - 16 x 6.97) = 32.8 km/h."""
    return runs.log("CPF", 50, brake_ttc_s=0.5, **changes)


def bare(columns):
    return runs.table({name: value for name, value in columns.items() if isinstance(value, np.ndarray)})


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A data folder with a profile, a run log, a review, a pinned edition and a suite. A job has run."""
    data = tmp_path_factory.mktemp("lab") / "data"
    put(data, "vehicles.csv", "vehicle_id,width_mm,edition_pedestrian_night\nV1,1800,2018\nV2,1800,\n")
    put(data, "tracks/east.toml", '[channels]\nvut_speed_kph = { column = "Speed", unit = "m/s" }\n')
    put(data, "settings.toml", 'keep_columns = ["sw_version"]')
    put(data, "expectations/lab.json", json.dumps(SUITE))
    put(
        data,
        "runlogs/day.csv",
        "file,vehicle_id,started_at,protocol,scenario,system,test_speed_kph,lighting,brake_temp_c\n"
        "e1.csv,V1,2023-09-01 19:30:00,pedestrian_night,CPF,AEBS,50,lit,120\n",
    )
    put(
        data,
        "reviews.csv",
        "vehicle_id,run_id,decision,reason,reviewer,reviewed_on\nV1,b,void,cone fell,QA,2023-09-02\n",
    )
    runs.write(data, "day.parquet", avoided(0, run_id="a"), avoided(1, run_id="b", sw_version="1.2"))
    runs.write(data, "vehicle_id=V2/c.parquet", unbraked(2, vehicle_id=None))
    logged = pl.from_arrow(bare(mitigated())).with_columns(Speed=pl.col("vut_speed_kph") / 3.6)
    put(data, "telemetry/east/e1.csv", logged.drop("vut_speed_kph").write_csv())
    put(data, "results/old.csv", SHEET_HEADER + "V2,car,,CCRs,AEBS,30,base,1,2023-09-01,avoided,30,\n")
    with run(data, data.parent / "out", "--plugin", JERK):
        return data


@pytest.mark.parametrize(
    "source",
    [
        "telemetry/day.parquet",
        "telemetry/vehicle_id=V2/c.parquet",
        "telemetry/east/e1.csv",
        "results/old.csv",
    ],
)
def test_a_log_gives_the_rows_that_the_job_publishes(lab, source):
    data = lab
    judged = judge(data / source, data, plugins=[JERK])
    published = pl.read_parquet(data.parent / "out/current/runs.parquet").filter(source=source)
    assert [one.row for one in judged] == published.with_columns(used_as=None).to_dicts()
    checks = pl.read_parquet(data.parent / "out/current/checks.parquet").filter(source=source)
    assert_frame_equal(pl.concat(one.checks for one in judged), checks)


def test_the_data_folder_gives_profile_run_log_review_edition_and_suite(lab):
    data = lab
    rows = {one.row["run_id"]: one.row for one in judge(data / "telemetry", data)}
    assert (rows["e1"]["impact_speed_kph"], rows["e1"]["failed_checks"]) == (32.8, "brake_temp")
    assert (rows["a"]["edition"], rows["a"]["warnings"]) == ("2018", "gentle")
    assert (rows["b"]["status"], rows["b"]["measured_status"]) == ("foul", "valid")


def test_kept_columns_and_metrics_are_in_the_row_and_a_metric_can_be_tried_on_a_run(lab):
    table = runs.table(mitigated(sw_version="1.2", warn_ttc_s=1.5))
    assert judge(table, lab)[0].row["sw_version"] == "1.2"
    assert judge(table, lab, sw_version="2.0")[0].row["sw_version"] == "2.0"
    (one,) = judge(table, vehicle=CAR, plugins=[JERK])
    assert one.row["warned_first"] is True
    assert runpy.run_path(str(JERK))["peak_jerk_mps3"](one) == pytest.approx(one.row["peak_jerk_mps3"])


def test_descriptors_outrank_the_run_log_and_choose_the_profile(lab):
    data = lab
    assert judge(data / "telemetry/east/e1.csv", data, brake_temp_c=80)[0].row["status"] == "valid"
    frame = pl.read_csv(data / "telemetry/east/e1.csv").with_columns(track=pl.lit("north"))
    case = {name: mitigated()[name] for name in CASE} | {"track": "east"}
    row = judge(frame, data, **case)[0].row
    assert (row["track"], row["impact_speed_kph"], row["status"]) == ("east", 32.8, "unverified")


@pytest.mark.parametrize(
    "convert",
    [
        lambda table: table,
        lambda table: table.to_batches()[0],
        pl.from_arrow,
        lambda table: pl.from_arrow(table).lazy().reverse(),
        lambda table: table.to_pandas().set_index("time_s"),
    ],
)
def test_any_table_is_judged_without_a_data_folder(convert):
    (one,) = judge(convert(runs.table(mitigated())), vehicle=CAR)
    assert (one.row["status"], one.row["impact_speed_kph"], one.row["vehicle_id"]) == ("valid", 32.8, "V1")
    assert one.samples["time_s"].min() == pytest.approx(1.0, abs=0.011)
    assert one.samples["vut_speed_kph"].min() == pytest.approx(32.8, abs=0.3)


def test_descriptors_supply_what_the_log_lacks_and_override_what_it_has():
    case = {name: mitigated()[name] for name in CASE if name != "vehicle_id"}
    case |= {
        "test_speed_kph": np.int64(50),
        "started_at": datetime(2023, 9, 1, 19, 0, 0, 250_000),
        "run_id": 7.0,
    }
    row = judge(bare(mitigated()), vehicle=CAR | {"vehicle_id": "X", "name": None}, **case)[0].row
    assert row["run_key"] == "X|2023-09-01T10:00:00.250Z|7"
    assert (
        judge(runs.table(mitigated()), vehicle=CAR, brake_temp_c=120)[0].row["failed_checks"] == "brake_temp"
    )


def test_the_vehicle_replaces_its_row_of_the_sheet(lab):
    """The box spans 0.7 to 1.3 m to the left when the nose reaches it, and it walks on to the left."""
    grazing = runs.table(runs.log("CPF", 50, target_y_due_m=1.0))
    assert judge(grazing, lab)[0].row["impact_time_s"] == 5.0
    row = judge(grazing, lab, {"width_mm": 1200})[0].row
    assert (row["impact_time_s"], row["edition"]) == (None, "2019")


def test_a_rejected_run_is_named_and_costs_no_other():
    short = runs.rows(unbraked(1, run_id="short"), slice(300))
    with pytest.warns(UserWarning, match=r"Run short in table \(truncated\)"):
        judged = judge(pa.concat_tables(map(runs.table, [avoided(0, run_id="a"), short])), vehicle=CAR)
    assert [one.row["run_id"] for one in judged] == ["a"]
    assert judged.rejects.select("run_id", "reason").rows() == [("short", "truncated")]
    assert "Run short in table" in judged._repr_html_()


def test_a_folder_is_judged_together_and_describes_its_runs(tmp_path):
    folder, whole = tmp_path / "lighting=unlit", mitigated(lighting=None, run_id="a")
    folder.mkdir()
    for name, part in (("1", slice(400)), ("2", slice(400, None))):
        pl.from_arrow(runs.table(runs.rows(whole, part))).write_parquet(folder / f"{name}.parquet")
    put(folder, "photo.jpg", "")
    (one,) = judge(folder, vehicle=CAR)
    assert (one.row["lighting"], one.row["impact_speed_kph"]) == ("unlit", 32.8)
    assert one.samples["time_s"].max() > 5
    with pytest.raises(BrakelineError, match="give the folder of both"):
        judge(folder / "1.parquet", vehicle=CAR)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"vehicle": None}, "Contact depends on the vehicle's width"),
        ({"senario": "CPF"}, "senario is no descriptor. Choose from scenario"),
        ({"scenario": "CPX"}, "scenario: .*CPX"),
        ({"test_speed_kph": "fast"}, "test_speed_kph: "),
        ({"vehicle": {"width_mm": 1.8}}, "width_mm"),
        ({"vehicle": {"name": "A"}}, "vehicle gives no width_mm"),
        ({"vehicle": CAR | {"vehicle_id": "V9"}}, "The log is of V1, but vehicle is V9"),
        ({"log": "nowhere.csv"}, "nowhere.csv does not exist"),
        ({"log": {"time_s": [0]}}, "The log is a dict"),
        ({"log": runs.table(mitigated()).slice(0, 0)}, "It has no rows"),
        ({"log": runs.table(mitigated()).drop_columns("vut_x_m")}, "It has no vut_x_m"),
        ({"log": runs.table(mitigated()).to_pandas().assign(note=[1, *"a" * 900])}, "column note"),
        ({"data": "nowhere"}, "is empty or does not exist"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(BrakelineError, match=cause):
        judge(**{"log": runs.table(mitigated()), "vehicle": CAR} | arguments)


def test_a_run_shows_users_text_as_text_and_says_that_it_is_simulated():
    text = "<b>$x^$</b>"
    judged = judge(runs.table(mitigated()), vehicle=CAR | {"simulated": True}, run_id=text, foul_reason=text)
    figure = judged[0].plot()
    for shown in (judged._repr_html_(), judged[0]._repr_html_(), figure._repr_svg_()):
        assert "&lt;b&gt;$x^$&lt;/b&gt;" in shown
        assert "<b>" not in shown
        assert "Simulated data" in shown
    lines = {line.get_label(): line for line in figure.axes[0].lines}
    assert lines["vut_speed_kph"].get_ydata().max() == pytest.approx(50.2)
    assert lines["impact_time_s"].get_xdata()[0] == pytest.approx(4.5 + (50.2 - 32.8) / 3.6 / 8, abs=0.01)
    assert "Simulated" not in judge(runs.table(mitigated()), vehicle=CAR)._repr_html_()


@pytest.mark.parametrize(("radius_m", "status"), [(22.0, "valid"), (1e9, "foul")])
def test_a_false_reaction_run_has_samples_and_a_plot_even_if_it_never_turns(radius_m, status):
    case = {"protocol": "false_reaction", "scenario": "C", "curve_radius_m": 24, "started_at": runs.T0}
    (one,) = judge(pa.table(curve(radius_m=radius_m)), vehicle=CAR, target_kind="pedestrian", **case)
    assert one.row["status"] == status
    assert set(one.samples["vut_speed_kph"]) == {29.0}
    assert one.plot().axes[0].lines[0].get_ydata().max() == 29.0
    assert f"<td>{status}</td>" in one._repr_html_()
