from datetime import datetime

import pyarrow.parquet as pq
import pytest

from pipelines.cli import main
from tests.support import loggers


def convert(*words):
    return main(["convert", *map(str, words)])


def written(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_one_log_with_a_profile_and_descriptors(tmp_path):
    log = loggers.write_files(tmp_path, {"a.txt": loggers.robot_export(), "t.toml": loggers.ROBOT_PROFILE})
    sets = ["--set", "vehicle_id=007", "--set", "test_speed_kph=50km/h", "--set", "started_at=2023/6/1 10:00"]
    assert convert(log, "--out", tmp_path / "b.parquet", "--profile", tmp_path / "t.toml", *sets) == 0
    first = pq.read_table(tmp_path / "b.parquet").to_pylist()[0]
    assert (first.pop("vehicle_id"), first.pop("started_at")) == ("007", datetime(2023, 6, 1, 10))
    assert first == pytest.approx(
        {name: values[0] for name, values in loggers.channels().items()} | {"test_speed_kph": 50}
    )


def test_converting_twice_applies_a_profile_once(tmp_path):
    log = loggers.write_files(
        tmp_path, {"a.csv": loggers.plain_csv(), "t.toml": "antenna_to_nose.forward_m = 2"}
    )
    for source, target in ((log, "b.parquet"), (tmp_path / "b.parquet", "c.parquet")):
        assert convert(source, "--out", tmp_path / target, "--profile", tmp_path / "t.toml") == 0
    assert convert(tmp_path / "c.parquet", "--out", tmp_path / "d.parquet") == 0
    assert (
        convert(tmp_path / "d.parquet", "--out", tmp_path / "e.parquet", "--profile", tmp_path / "t.toml")
        == 0
    )
    assert pq.read_table(tmp_path / "e.parquet")["vut_x_m"][0].as_py() == 2


def test_a_folder_keeps_its_layout_and_a_bad_log_costs_no_other(tmp_path, capsys):
    files = {f"mme/{name}": content for name, content in loggers.mme_files().items()}
    files |= {"system=AEBS/a.csv": loggers.plain_csv(), "bad.vbo": "x", "_old/a.csv": "x", "photo.jpg": "x"}
    loggers.write_files(tmp_path / "in", files)
    assert convert(tmp_path / "in", "--out", tmp_path / "out") == 1
    assert written(tmp_path / "out") == ["mme/run.parquet", "system=AEBS/a.parquet"]
    assert "bad.vbo: It has no [data]" in capsys.readouterr().err


def test_nothing_is_overwritten_unasked(tmp_path, capsys):
    log = loggers.write_files(tmp_path, {"a.csv": loggers.plain_csv(), "a.tsv": "x", "a.parquet": "kept"})
    assert convert(log, "--out", tmp_path) == 1
    assert convert(log, tmp_path / "a.tsv", "--out", tmp_path, "--force") == 1
    assert convert(tmp_path / "a.tsv", "--out", tmp_path, "--force") == 1
    assert convert(tmp_path / "a.parquet", "--out", tmp_path, "--force") == 1
    messages = capsys.readouterr().err
    assert all(words in messages for words in ("Add --force", "would both become", "is one of the logs"))
    assert (tmp_path / "a.parquet").read_text() == "kept"
    assert convert(log, "--out", tmp_path, "--force") == 0
    assert written(tmp_path) == ["a.csv", "a.parquet", "a.tsv"]
    assert pq.read_table(tmp_path / "a.parquet").num_rows == 621


def test_an_unknown_descriptor_is_wrong_usage():
    with pytest.raises(SystemExit, match="2"):
        convert("a.csv", "--out", "b", "--set", "colour=red")
