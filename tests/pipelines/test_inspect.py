import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from brakeline.errors import BrakelineError
from brakeline.io.formats.read import read_log
from brakeline.io.tracks.profile import read_profile
from pipelines.cli import main
from tests.support import loggers
from tests.support.jobs import put
from tests.support.recordings import HIT_KPH, evening, hit, outcome, set_up_track
from tests.support.runs import write

FORMATS = loggers.every_format()


@pytest.fixture
def inspect(capsys):
    def run(*words):
        assert main(["inspect", *map(str, words)]) == 0
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("name", FORMATS)
def test_with_its_profile_each_format_lacks_only_descriptors(inspect, tmp_path, name):
    files, profile = FORMATS[name]
    text = inspect(
        loggers.write_files(tmp_path, files | {"t.toml": profile}), "--profile", tmp_path / "t.toml"
    )
    for line in (
        "621 rows",
        "Needed channels: present",
        "missing vehicle_id",
        "Sample rate: 100 Hz",
        "15.84 to 50.4",
    ):
        assert line in text


def test_a_draft_is_refused_until_filled_and_then_reads_the_log(inspect, tmp_path):
    log = loggers.write_files(tmp_path, FORMATS["robot"][0])
    assert "Needed channels: missing time_s, vut_x_m" in inspect(log)
    draft = inspect(log, "--draft")
    with pytest.raises(BrakelineError, match="is still"):
        read_profile(draft.encode(), "t.toml")
    table = read_log(log, read_profile(draft.replace('"?"', "0").encode(), "t.toml"))
    for name in ("time_s", "vut_speed_kph", "vut_accel_mps2", "steering_rate_dps", "target_x_m"):
        assert table[name].to_numpy() == pytest.approx(loggers.channels()[name])


def test_a_unit_is_never_drafted_from_the_size_of_the_values(inspect, tmp_path):
    pq.write_table(
        pa.table({"Speed": [1.2, 1.3], "nested": [[1], [2]], "\x1b[2J": ["a", "b"]}),
        tmp_path / "slow.parquet",
    )
    text = inspect(tmp_path / "slow.parquet")
    assert 'vut_speed_kph = { column = "Speed", unit = "?" }' in text
    assert "\x1b" not in text


def test_an_mme_folder_shows_its_bumper_from_the_left(inspect, tmp_path):
    shape = "(-310;-850), (-110;-567), (-30;-283), (0;0), (-20;283), (-100;567), (-300;850)"
    loggers.write_files(tmp_path, loggers.mme_files(header=f"Shape Front TOB 1 :{shape}"))
    assert "vehicles.csv: -300, -100, -20, 0, -30, -110, -310" in inspect(tmp_path)


def test_it_tells_why_a_log_would_be_rejected(inspect, tmp_path):
    log = loggers.write_files(
        tmp_path, {"a.csv": loggers.plain_csv({n: v[::-1] for n, v in loggers.channels().items()})}
    )
    assert "would be rejected as bad_value: Time jumps back" in inspect(log)


@pytest.mark.parametrize(
    ("name", "message"), [("gone.csv", "cannot be read"), ("a.vbo", "no [data]"), ("", "0 .mme")]
)
def test_a_bad_file_gets_a_message(tmp_path, capsys, name, message):
    (tmp_path / "a.vbo").write_text("nothing")
    assert main(["inspect", str(tmp_path / name)]) == 1
    assert message in capsys.readouterr().err


@pytest.fixture
def night(data):
    set_up_track(data)
    runs = (hit(), hit("CBL"), hit("CBNO", 30), hit(target_set_speed_kph=8))
    return write(
        data, "track=east/night.parquet", evening(*((20.5 + 40 * n, run) for n, run in enumerate(runs)))
    )


def test_it_lists_the_approaches_by_the_profile_of_the_logs_folder(inspect, night):
    lines = inspect(night).split("Approaches\n")[1].splitlines()[1:5]
    assert [" ".join(line.split()) for line in lines] == [
        "1 2023-09-01 19:00:20 50.2 CPF or CPFO",
        "2 2023-09-01 19:01:00 50.2 CBL",
        "3 2023-09-01 19:01:40 30.2 CBNO",
        "4 2023-09-01 19:02:20 50.2 CPF",
    ]


def test_a_drafted_run_log_needs_only_its_blanks_filled(inspect, data, night):
    draft = inspect("--draft-runlog", night)
    inspect(night, "--draft-runlog", data / "runlogs/crew.csv")
    assert (data / "runlogs/crew.csv").read_text(encoding="utf-8-sig") == draft
    assert main(["inspect", str(night), "--draft-runlog", str(data / "runlogs/crew.csv")]) == 1
    assert draft.splitlines()[-1].endswith(",8")
    put(data, "runlogs/more.csv", "file,vehicle_id,system,lighting\nnight,V1,AEBS,lit\n")
    runs = {"night-1": HIT_KPH, "night-2": 4.7, "night-3": None, "night-4": HIT_KPH}
    assert outcome(data) == (runs, [], [])
