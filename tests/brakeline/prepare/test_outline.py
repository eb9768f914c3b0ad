import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from brakeline.io.tracks.profile import read_profile
from brakeline.prepare.outline import outline
from tests.support import loggers

FORMATS = loggers.every_format()


def outlined(folder, files, profile=""):
    return outline(loggers.write_files(folder, files), read_profile(profile.encode(), "t.toml"))


@pytest.mark.parametrize("name", FORMATS)
def test_a_whole_log_lacks_nothing(tmp_path, name):
    found = outlined(tmp_path, *FORMATS[name])
    assert (found.channels, found.missing_channels, found.problems) == (set(loggers.channels()), [], [])
    assert found.has_absolute_time == (name in ("vbo", "mdf3", "mdf4"))


def test_every_fault_of_a_profile_shows_at_once(tmp_path):
    profile = loggers.ROBOT_PROFILE.replace('"Yaw velocity"', '"Yaw"').replace('target_y_m = "Target Y"', "")
    profile = profile.replace('"SR Velocity"', '{ column = "SR Velocity", unit = "rad/s" }')
    found = outlined(tmp_path, {"run.txt": b"Vehicle ID: 007\r\n" + loggers.robot_export()}, profile)
    assert [problem.reason for problem in found.problems] == ["missing_column", "bad_value"]
    assert (found.missing_channels, found.descriptors) == (["target_y_m"], {"vehicle_id": "007"})


def test_parquet(tmp_path):
    pq.write_table(pa.table({"Time_s": [0.0], "vut_x_m": [1.0], "Run ID": ["a"]}), tmp_path / "a.parquet")
    found = outline(tmp_path / "a.parquet", None)
    assert found.missing_channels == ["vut_y_m", "vut_speed_kph", "vut_accel_mps2"]
    assert found.descriptors == {"run_id": "a"}
