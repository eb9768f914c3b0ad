"""Handing over: `export`, and `show` for Excel."""

import io
import re
import unicodedata
import zipfile
from datetime import datetime

import openpyxl
import pytest

from tests.support.jobs import brakeline, put, run
from tests.support.runs import log, write
from tests.support.sign_off import finished_car, put_results, put_reviews

# What belongs to the other vehicle: its id, name, run, track, reviewer and reason, and a file's name.
OTHERS = ("RIVAL9", "Zephyrion", "secretrun", "eastfield", "other reviewer", "confidential", "garbledfile")
PATHS = ("lab share", "labnas", "telemetry/")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    data, out = tmp_path_factory.mktemp("data"), tmp_path_factory.mktemp("out")
    put(
        data,
        "vehicles.csv",
        "vehicle_id,name,width_mm,sensor_system\nV1,試験車,1800,the camera of ＺＥＰＨＹＲＩＯＮ\n"
        "V2,successor of Rival 9,1800,\nRIVAL9,Zephyrion,1750,\n",
    )
    results = finished_car("V1") + finished_car("V2") + finished_car("RIVAL9")
    put_results(data, results, "results/V1 and RIVAL9.csv")
    put(data, "telemetry/garbledfile.parquet", "no log")
    write(
        data,
        "V1_RIVAL9.parquet",
        log(brake_ttc_s=0.6, run_id="hit", weather="as for ＲＩＶＡＬ９", track="Zephyrion's"),
        log(brake_ttc_s=2, run_id="foul", minute=1, foul_reason="Zephyrion crossed the runway"),
        log(duration_s=3, run_id="short", minute=2),
        log(brake_ttc_s=1, run_id="secretrun", vehicle_id="RIVAL9", track="eastfield", minute=3),
    )
    put_reviews(
        data,
        "V1,hit,void,the dummy was still set for rival9,test lead,2023-09-02,,,",
        f"V1,foul,void,ｒｉｖａｌ９ in {data}/telemetry and D:\\lab share\\a.csv,test lead,2023-09-02,,,",
        "V1,foul,void,see \\\\labnas\\video and telemetry/garbledfile.parquet,test lead,2023-09-03,,,",
        "RIVAL9,secretrun,void,confidential,other reviewer,2023-09-02,,,",
    )
    run(data, out)
    assert brakeline("sign", "RIVAL9", "--protocol", "car", "--by", "other reviewer", "--out", out) == 0
    signing = ("--protocol", "car", "--by", "chief", "--note", "before ｚｅｐｈｙｒｉｏｎ")
    assert brakeline("sign", "V1", *signing, "--out", out) == 0
    return out


@pytest.fixture(scope="module")
def pack(out, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pack")
    assert brakeline("export", "--out", out, "--to", folder) == 0
    programme = mentions(folder), rows(folder / "programme.xlsx", "scores")
    # Into the same folder, so that anything left of the programme would show.
    assert brakeline("export", "--out", out, "--to", folder, "--vehicle", "V1") == 0
    return folder, *programme


def mentions(folder):
    """What of the other vehicle is in any name or byte of a folder, also inside its workbooks."""
    parts = []
    for path in folder.rglob("*"):
        parts.append(path.relative_to(folder).as_posix().encode())
        if path.is_file():
            parts.append(path.read_bytes())
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                parts += map(book.read, book.namelist())
    text = b"\n".join(parts).decode(errors="ignore")
    text = re.sub(r"\\u(ff[0-9a-f]{2})", lambda escape: chr(int(escape[1], 16)), text)
    whole = unicodedata.normalize("NFKC", text).lower()
    return {word for word in (*OTHERS, *PATHS, "Rival 9") if word.lower() in whole}


def rows(path, worksheet):
    header, *cells = openpyxl.load_workbook(path)[worksheet].iter_rows(values_only=True)
    return [dict(zip(header, row, strict=True)) for row in cells]


def test_no_byte_of_a_pack_concerns_another_vehicle(pack):
    folder, in_programme, scores = pack
    assert in_programme == {*OTHERS, *PATHS, "Rival 9"}  # so the search can find each of them
    assert {row["vehicle_id"] for row in scores} == {"V1", "V2", "RIVAL9"}
    assert mentions(folder) == set()


def test_a_pack_holds_every_vehicle_that_is_named(out, tmp_path):
    assert brakeline("export", "--out", out, "--to", tmp_path, "--vehicle", "V1", "--vehicle", "ｖ２") == 0
    assert [row["name"] for row in rows(tmp_path / "vehicles.xlsx", "vehicles")] == [
        "試験車",
        "successor of […]",
    ]
    assert {path.name[:2] for name in ("forms", "plots") for path in (tmp_path / name).iterdir()} == {
        "V1",
        "V2",
    }
    assert mentions(tmp_path) == set()


def test_a_pack_has_the_forms_fouls_reviews_plots_and_pages(pack):
    folder = pack[0]
    assert sorted(path.name for path in (folder / "forms").iterdir()) == [
        "V1_car.xlsx",
        "V1_pedestrian_night.xlsx",
    ]
    assert (folder / "pages" / "index.html").is_file() and list((folder / "plots").glob("*.svg"))
    assert [row["check"] for row in rows(folder / "V1.xlsx", "checks")] == ["operator"]
    review, *_ = rows(folder / "V1.xlsx", "reviews")
    assert (review["reviewer"], review["started_at"]) == ("test lead", datetime(2023, 9, 1, 19))
    assert any("Provisional" in row["about"] for row in rows(folder / "V1.xlsx", "about"))


def test_a_folder_with_anything_else_is_refused_and_left_alone(out, tmp_path, capsys):
    put(tmp_path, "notes.txt", "mine")
    assert brakeline("export", "--out", out, "--to", tmp_path, "--vehicle", "V1") == 1
    assert "holds notes.txt" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
    assert brakeline("export", "--out", out, "--to", tmp_path / "new", "--vehicle", "") == 1
    assert not (tmp_path / "new").exists()


def test_show_writes_for_excel(out, tmp_path, capsysbinary):
    assert brakeline("show", "vehicles", "--out", out, "--format", "csv", "--bom") == 0
    printed = capsysbinary.readouterr().out
    assert printed.startswith(b"\xef\xbb\xbfvehicle_id,") and "試験車".encode() in printed
    assert brakeline("show", "vehicles", "--out", out, "--format", "xlsx", "--where", "vehicle_id=V1") == 0
    (vehicle,) = rows(io.BytesIO(capsysbinary.readouterr().out), "vehicles")
    assert (vehicle["name"], vehicle["width_mm"], vehicle["has_fcws"]) == ("試験車", 1800, True)
    assert brakeline("show", "next_runs", "--out", out, "--format", "xlsx", "--to", tmp_path / "a.xlsx") == 0
    assert rows(tmp_path / "a.xlsx", "next_runs")[0]["priority"] == 1
    with pytest.raises(SystemExit, match="2"):
        brakeline("show", "runs", "--out", out, "--bom")
