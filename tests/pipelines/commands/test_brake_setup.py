"""The car here slows by 0.001 d² + 0.06 d m/s² at d mm, and needs 2.5 N a mm: D4 = 40, F4 = 100."""

import json
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.prepare.brake_setup.ramps import check_ramps, fit_settings
from brakeline.prepare.brake_setup.read import read_stops
from pipelines.cli import main

NINE = datetime(2024, 6, 3, 9)


def log(time_s, pedal_mm, force_n, decel_mps2, braking_kph, noise=0.0, seed=0):
    lost_kph = 3.6 * np.cumsum(decel_mps2) * (time_s[1] - time_s[0])
    rng = np.random.default_rng(seed)
    return pl.DataFrame(
        {
            "time_s": time_s + 50,
            "vut_speed_kph": braking_kph - lost_kph + lost_kph[np.argmax(pedal_mm > 5)],
            "vut_accel_mps2": -decel_mps2 + noise * rng.standard_normal(len(time_s)),
            "brake_pedal_mm": pedal_mm,
            "brake_force_n": force_n + 0.01 * rng.standard_normal(len(time_s)),
        }
    )


def ramp(minute, mmps=20.0, kph=80.0, to_mps2=7.3, rate_hz=100, noise=0.0, scale=1.0):
    time_s = np.arange(-4, 3.4 * scale * 20 / mmps, 1 / rate_hz)
    pedal_mm = np.maximum(time_s * mmps, 0)
    travel_mm = pedal_mm / scale
    decel_mps2 = np.clip(0.001 * travel_mm**2 + 0.06 * travel_mm, 0.4, to_mps2)
    frame = log(time_s, pedal_mm, 2.5 * travel_mm, decel_mps2, kph, noise, seed=int(minute * 10))
    return frame.with_columns(started_at=NINE + timedelta(minutes=minute))


def confirmation(decel_mps2, kph=80.5, force_n=100.0, lasts_s=4.0, ramp_s=0.2):
    time_s = np.arange(-1, lasts_s, 0.01)
    pressed = np.clip(time_s / ramp_s, 0, 1)
    return log(time_s, 40 * pressed, force_n * pressed, decel_mps2 * pressed, kph)


@pytest.fixture
def set_up(tmp_path, capsys):
    def run(ramps=(), *options, confirm=None, text=False):
        words = [str(tmp_path / f"ramp{number}.parquet") for number in range(len(ramps))]
        for frame, path in zip(ramps, words, strict=True):
            frame.write_parquet(path)
        if confirm is not None:
            confirm.write_parquet(tmp_path / "confirm.parquet")
            words += ["--confirm", str(tmp_path / "confirm.parquet")]
        status = main(["brake-setup", *words, *options, "--format", "text" if text else "json"])
        out, err = capsys.readouterr()
        return status, out if text or not out else json.loads(out), err

    return run


def not_ok(run):
    return [(f["check"], f["verdict"]) for f in run["findings"] if f["verdict"] != "ok"]


def test_three_good_ramps_give_d4_and_f4(set_up):
    status, result, _ = set_up([ramp(4), ramp(0), ramp(2)])
    fitted = result["settings"]
    assert (status, fitted["status"]) == (0, "valid")
    assert (fitted["d4_mm"], fitted["f4_n"], fitted["pedal_speed_mmps"]) == (40.0, 100.0, 200.0)
    assert [not_ok(run) for run in result["ramps"]] == [[], [], []]


@settings(derandomize=True, deadline=None, max_examples=8)
@given(mmps=st.floats(16, 24), noise=st.floats(0, 0.15), scale=st.floats(0.6, 1.1))
def test_the_fit_holds_for_any_valid_ramp(tmp_path_factory, mmps, noise, scale):
    path = tmp_path_factory.mktemp("ramps") / "day.parquet"
    pl.concat([ramp(minute, mmps, noise=noise, scale=scale) for minute in (0, 2, 4)]).write_parquet(path)
    fitted = fit_settings(check_ramps(read_stops(path, None)))
    assert (fitted.d4_mm, fitted.f4_n) == pytest.approx((40 * scale, 100), rel=0.01)


@pytest.mark.parametrize(
    ("third", "check"),
    [
        (ramp(4, kph=81.5), "braking_speed"),
        (ramp(4, mmps=26), "pedal_speed"),
        (ramp(4, to_mps2=6.8), "peak_decel"),
        (ramp(4, rate_hz=50), "sample_rate"),
        (ramp(3.4), "interval"),
    ],
)
def test_a_foul_leaves_too_few_runs(set_up, third, check):
    status, result, err = set_up([ramp(0), ramp(2), third])
    assert not_ok(result["ramps"][2]) == [(check, "foul")]
    assert (status, result["settings"]) == (1, None)
    assert "Drive 1 more" in err


@pytest.mark.parametrize(("brake_temp_c", "status"), [(80.0, "valid"), (None, "unverified"), (40.0, "foul")])
def test_a_ramp_may_follow_a_long_pause_once_the_brakes_are_rewarmed(set_up, brake_temp_c, status):
    late = ramp(12.1).with_columns(brake_temp_c=pl.lit(brake_temp_c, pl.Float64))
    _, result, _ = set_up([ramp(0), ramp(2), late])
    assert result["ramps"][2]["status"] == status
    assert (result["settings"] or {"status": "foul"})["status"] == status


def test_a_foul_and_a_surplus_run_stay_out_of_the_fit(set_up):
    _, result, _ = set_up([ramp(0), ramp(2, mmps=30, scale=1.2), ramp(4), ramp(6), ramp(8, scale=0.8)])
    assert result["settings"]["d4_mm"] == 40.0


def test_logs_without_a_time_give_an_unverified_fit(set_up):
    status, out, _ = set_up([ramp(minute).drop("started_at") for minute in (0, 2, 4)], text=True)
    assert status == 0
    assert "D4 = 40.0 mm" in out
    assert "Unverified" in out
    assert "Bicycle method C.3.2(3)" in out


@pytest.mark.parametrize(
    ("decel_mps2", "verdict", "corrected_n"),
    [
        (4.0, "confirmed", None),
        (4.25, "confirmed", None),
        (3.99, "corrected", 100.3),
        (5.0, "corrected", 80.0),
    ],
)
def test_the_confirmation_scales_f4(set_up, decel_mps2, verdict, corrected_n):
    _, result, _ = set_up([ramp(0), ramp(2), ramp(4)], confirm=confirmation(decel_mps2))
    assert (result["confirmation"]["verdict"], result["confirmation"]["corrected_f4_n"]) == (
        verdict,
        corrected_n,
    )


def test_a_declared_force_needs_no_ramps(set_up):
    status, out, _ = set_up([], "--f4", "120", confirm=confirmation(5.0, force_n=120), text=True)
    assert (status, "Corrected F4 = 120.0 x 4 / 5.00 = 96.0 N" in out) == (0, True)


def test_a_confirmation_at_the_wrong_speed_or_force_says_so(set_up):
    run = set_up([], "--f4", "120", confirm=confirmation(4.1, kph=78))[1]["confirmation"]
    assert (run["verdict"], run["corrected_f4_n"]) == ("foul", None)
    assert not_ok(run) == [("confirmation_speed", "foul"), ("force_less_f4", "warning")]


@pytest.mark.parametrize(
    ("run", "options", "failed"),
    [
        (confirmation(4.1, ramp_s=0.9), [], ["pedal_less_set"]),
        (confirmation(4.1, ramp_s=0.4), ["--pedal-speed", "100"], []),
        (confirmation(4.1, ramp_s=0.14), ["--d4", "40"], ["pedal_less_set"]),
        (confirmation(4.1), ["--d4", "80"], ["pedal_less_set"]),
        (confirmation(4.1, force_n=124), [], []),
        (confirmation(4.1, force_n=126), [], ["force_excursion"]),
        (confirmation(4.1, force_n=74), [], ["force_excursion"]),
        (confirmation(3.85).with_columns(pl.col("vut_accel_mps2") * 1.06), [], ["decel_less_implied"]),
        (confirmation(4.05).with_columns(pl.col("vut_accel_mps2") - 0.09), [], []),
    ],
)
def test_only_a_run_that_was_braked_and_logged_as_the_method_says_confirms(set_up, run, options, failed):
    judged = set_up([], "--f4", "100", *options, confirm=run)[1]["confirmation"]
    assert [check for check, verdict in not_ok(judged) if verdict != "warning"] == failed
    assert (judged["verdict"], judged["corrected_f4_n"]) == ("foul" if failed else "confirmed", None)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda run: run.drop("brake_force_n"), "lacks the channels brake_force_n"),
        (lambda run: run.with_columns(pl.col("vut_accel_mps2") / 9.81), "Check their units"),
        (lambda run: run.with_columns(-pl.col("vut_accel_mps2")), "braking is negative"),
        (lambda run: run.with_columns(pl.col("brake_pedal_mm") / 1000), "never passes 5 mm"),
        (lambda run: run.with_columns(brake_force_n=pl.lit(None, pl.Float64)), "has no values"),
        (lambda run: run.filter(~pl.col("time_s").is_between(51.5, 51.7)), "has a gap from 51."),
        (lambda run: run.filter(pl.col("time_s") < 50.3), "Export the rest"),
    ],
)
def test_a_spoilt_log_is_refused_by_name(set_up, spoil, cause):
    status, _, err = set_up([spoil(ramp(0)), ramp(2), ramp(4)])
    assert (status, "ramp0.parquet: " in err, cause in err) == (1, True, True)
    status, _, err = set_up([], "--f4", "100", confirm=spoil(confirmation(4.1)))
    assert (status, "confirm.parquet: " in err, cause in err) == (1, True, True)


def test_one_run_given_three_times_is_refused(set_up):
    status, _, err = set_up([ramp(0).drop("started_at")] * 3)
    assert (status, "is a copy of" in err) == (1, True)


def test_a_reversed_force_sensor_gives_no_f4(set_up):
    status, _, err = set_up([ramp(minute).with_columns(-pl.col("brake_force_n")) for minute in (0, 2, 4)])
    assert (status, "pressing is positive" in err) == (1, True)


def test_a_logger_export_is_read_through_its_profile(tmp_path, capsys):
    (tmp_path / "track.toml").write_text(
        '[channels]\nvut_accel_mps2 = { column = "Decel", unit = "g", sign = -1 }\ntarget_x_m = "Dummy X"\n'
    )
    paths = [tmp_path / f"{minute}.csv" for minute in (0, 2, 4)]
    for path in paths:
        run = ramp(int(path.stem))
        run.with_columns(Decel=-pl.col("vut_accel_mps2") / 9.80665).drop("vut_accel_mps2").write_csv(path)
    assert main(["brake-setup", *map(str, paths), "--profile", str(tmp_path / "track.toml")]) == 0
    out = capsys.readouterr().out
    assert "F4 = 100.0 N" in out
    assert "Unverified" not in out


@pytest.mark.parametrize("name", ["absent.parquet", "absent.csv"])
def test_a_missing_file_is_named(tmp_path, capsys, name):
    assert main(["brake-setup", str(tmp_path / name)]) == 1
    assert name in capsys.readouterr().err


@pytest.mark.parametrize(
    "words", [[], ["--confirm", "c"], ["a", "--f4", "90"], ["--confirm", "c", "--f4", "nan"]]
)
def test_wrong_usage(words):
    with pytest.raises(SystemExit, match="2"):
        main(["brake-setup", *words])
