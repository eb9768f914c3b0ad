"""A text log gives the same rows whole, in pieces and while it grows."""

import pickle

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.errors import Reject
from brakeline.io.formats import text_log
from brakeline.io.formats.cells import cut_cells
from brakeline.io.formats.growing import GrowingLog, Replaced
from brakeline.io.formats.read import read_pieces
from brakeline.io.tracks.profile import read_profile
from tests.support import loggers
from tests.support.loggers import assert_is_the_run

RUN = loggers.channels()
CSV = loggers.plain_csv()
NOTED = loggers.plain_csv(RUN | {"foul_reason": ["表示なし"] * 621}).decode()
LOGS = {
    "csv": ("run.csv", CSV, ""),
    "returns": ("run.csv", CSV.replace(b"\n", b"\r"), ""),
    "cp932": ("run.csv", NOTED.replace("\n", "\r\n").encode("cp932"), ""),
    "utf-16": ("run.csv", NOTED.replace("\n", "\r\n").encode("utf-16"), ""),
    "robot": ("run.txt", loggers.robot_export(), loggers.ROBOT_PROFILE),
    "vbo over midnight": ("run.vbo", loggers.vbo(), loggers.VBO_PROFILE),
}


def pieces(folder, name, content, profile=""):
    path = loggers.write_files(folder, {name: content})
    return list(read_pieces(path, read_profile(profile.encode(), "t.toml")))


@pytest.mark.parametrize("kind", LOGS)
def test_pieces_add_up_to_the_log(tmp_path, monkeypatch, kind):
    (whole,) = pieces(tmp_path, *LOGS[kind])
    monkeypatch.setattr(text_log, "PIECE_BYTES", 5000)
    parts = pieces(tmp_path, *LOGS[kind])
    assert len(parts) > 10
    assert_is_the_run(pa.concat_tables(parts))
    assert pa.concat_tables(parts).equals(whole)


@pytest.mark.parametrize("kind", LOGS)
@settings(derandomize=True, deadline=None, max_examples=8)
@given(cuts=st.lists(st.floats(0, 1), max_size=8))
def test_a_log_that_grows_in_any_steps_gives_the_same_rows(tmp_path_factory, kind, cuts):
    name, content, profile = LOGS[kind]
    folder = tmp_path_factory.mktemp("growing")
    log, parts = GrowingLog(folder / name, read_profile(profile.encode(), "t.toml")), []
    for share in [*sorted(cuts), 1]:
        (folder / name).write_bytes(content[: int(share * len(content))])
        parts += iter(log.read, None)
        log = pickle.loads(pickle.dumps(log))
    assert_is_the_run(pa.concat_tables(parts))
    assert pa.concat_tables(parts).equals(*pieces(folder, *LOGS[kind]))


def test_a_cut_line_waits_and_only_new_rows_are_read(tmp_path):
    described = loggers.plain_csv({name: [text] * 621 for name, text in loggers.DESCRIPTORS.items()} | RUN)
    path, lines = tmp_path / "run.csv", described.splitlines(keepends=True)
    path.write_bytes(b"".join(lines[:101]) + lines[101][:-3])
    log = GrowingLog(path, None)
    assert (log.read().num_rows, log.read(), log.offset) == (100, None, len(b"".join(lines[:101])))
    path.write_bytes(b"".join(lines[:103]) + bytes(4096))  # the logger reserves its space in advance
    assert log.read()["time_s"].to_pylist() == [1.0, 1.01]


@pytest.mark.parametrize(
    "other", [CSV[:5000], CSV.replace(b"0.0200", b"0.0300") + CSV[-200:]], ids=["cut", "new"]
)
def test_a_log_that_is_written_again_is_not_continued(tmp_path, other):
    log = GrowingLog(loggers.write_files(tmp_path, {"run.csv": CSV}), None)
    log.read()
    log.path.write_bytes(other)
    with pytest.raises(Replaced):
        log.read()


@pytest.mark.parametrize("piece_bytes", [700, 10**6])
def test_a_fault_marks_only_its_own_rows(tmp_path, monkeypatch, piece_bytes):
    monkeypatch.setattr(text_log, "PIECE_BYTES", piece_bytes)
    time_s = RUN["time_s"] - 0.105 * (np.arange(621) >= 300)  # behind 2.99 s for ten samples
    y_m = ["ERR" if row == 50 else "0" for row in range(621)]
    parts = pieces(tmp_path, "run.csv", loggers.plain_csv(RUN | {"time_s": time_s, "vut_y_m": y_m}))
    faults = pa.concat_tables(parts, promote_options="default")["_fault"].to_pylist()
    assert [row for row, fault in enumerate(faults) if fault] == [50, *range(300, 310)]
    assert faults[50].startswith("Sample 51:") and "from 2.990 to 2.895 s at sample 301" in faults[309]


def test_a_later_piece_names_its_line_in_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(text_log, "PIECE_BYTES", 5000)
    with pytest.raises(Reject, match="Line 502 has 12 values for 11"):
        pieces(tmp_path, "run.csv", CSV.replace(b"\n5.0000000000,", b"\n5.0000000000,1,"))


@settings(derandomize=True, max_examples=150)
@given(
    rows=st.lists(st.lists(st.text("01.-車", max_size=3), min_size=2, max_size=4), min_size=1, max_size=4),
    newline=st.sampled_from(["\n", "\r\n"]),
    chosen=st.sets(st.integers(0, 2), min_size=1).map(sorted),
)
def test_the_quick_reader_takes_exactly_the_rows_of_the_right_width(rows, newline, chosen):
    cells = cut_cells("".join(";".join(row) + newline for row in rows).encode(), ";", 3, chosen)
    if any(len(row) != 3 for row in rows):
        assert cells is None
    else:
        filled = [row for row in rows if any(row[column] for column in chosen)]
        assert cells.to_pylist() == [row[column] for column in chosen for row in filled]
