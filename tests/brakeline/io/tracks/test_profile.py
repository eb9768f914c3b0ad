import pickle
import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings

from brakeline.errors import BrakelineError
from brakeline.io.tracks.profile import read_profile
from tests.support.loggers import ROBOT_PROFILE, VBO_PROFILE, damaged


def test_an_empty_profile_is_japan_with_nothing_waived():
    profile = read_profile(b"", "t.toml")
    assert (profile.time_zone.key, profile.waived_checks, profile.source_columns) == (
        "Asia/Tokyo",
        set(),
        set(),
    )


def test_settings_survive_cp932_and_pickling():
    text = 'time_zone = "UTC"\nwaived_checks = ["yaw_rate"]\n[channels]\nvut_speed_kph = "車速"\n'
    text += '[descriptors]\nrun_id = "No"\n[antenna_to_nose]\nforward_m = { L = 0.5 }'
    profile = pickle.loads(pickle.dumps(read_profile(text.encode("cp932"), "t.toml")))
    assert (profile.time_zone.key, profile.waived_checks) == ("UTC", {"yaw_rate"})
    assert profile.source_columns == {"車速", "No", "L"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_zone = ", "not valid TOML"),
        ('time_zone = "Tokyo"', "time_zone 'Tokyo' is not known"),
        ('timezone = "UTC"', "timezone: no such setting"),
        ('waived_checks = ["yawrate"]', "Did you mean 'yaw_rate'"),
        ('waived_checks = "yaw_rate"', "waived_checks"),
        ('channels.vut_speed = "v"', "Did you mean 'vut_speed_kph'"),
        ('channels.vut_speed_kph = { column = "v", unit = "g" }', "'g' cannot be converted to km/h"),
        ('channels.vut_speed_kph = { column = "v", unit = "?" }', r'vut_speed_kph.unit is still "\?"'),
        ('channels.vut_speed_kph = { column = "v", sign = 2 }', "sign"),
        ('channels.vut_speed_kph = { column = "v", compass = true }', "only a heading"),
        ('channels.vut_speed_kph = { unit = "m/s" }', "needs a column"),
        ('channels = { vut_x_m = "x", vut_y_m = "x" }', "same column"),
        ('channels.vut_latitude_deg = "lat"', "a latitude and a longitude"),
        ('channels = { vut_latitude_deg = "a", vut_longitude_deg = "b" }', "origin_latitude_deg"),
        ("frame = { origin_latitude_deg = 36, origin_longitude_deg = 140 }", "add bearing_deg"),
        ("frame = { heading_deg = 1, bearing_deg = 2 }", "Keep one"),
        ("frame.origin_x_m = nan", "finite"),
        ("antenna_to_nose.forward_m = 2000", "less than or equal to 30"),
    ],
)
def test_a_bad_profile_names_its_fault(text, message):
    with pytest.raises(BrakelineError, match=f"t.toml.*{message}"):
        read_profile(text.encode(), "t.toml")


def test_the_manuals_examples_are_valid():
    manual = (Path(__file__).parents[4] / "docs" / "reference" / "tracks.md").read_text(encoding="utf-8")
    examples = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    assert len(examples) == 6
    assert all(read_profile(example.encode(), "t.toml").source_columns for example in examples)


@settings(derandomize=True, deadline=None)
@given(damaged(ROBOT_PROFILE.encode()) | damaged(VBO_PROFILE.encode()))
def test_any_bytes_give_a_profile_or_a_message(content):
    with suppress(BrakelineError):
        assert read_profile(content, "t.toml").source == "t.toml"
