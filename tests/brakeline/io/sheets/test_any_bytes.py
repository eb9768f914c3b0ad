"""Any bytes give a result or a clear refusal, within the limits."""

import io
import os
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.errors import BrakelineError, Reject
from brakeline.io import limits
from brakeline.io.sheets.formats import read_grids
from brakeline.io.sheets.points import read_points
from brakeline.io.sheets.predata import read_predata
from brakeline.io.sheets.results import read_results
from brakeline.io.sheets.runlogs import read_runlogs
from brakeline.io.sheets.vehicles import read_vehicles
from brakeline.model.rules.load import load_rules
from brakeline.model.vehicle import Vehicle
from tests.support.loggers import damaged, zipped
from tests.support.sheets import as_csv, as_xls, as_xlsx

seeded = settings(derandomize=True, deadline=None, max_examples=int(os.environ.get("BRAKELINE_EXAMPLES", 60)))
COLUMNS = {
    "vehicle_id": "A",
    "protocol": "car",
    "scenario": "CCRs",
    "system": "AEBS",
    "test_speed_kph": 40,
    "attempt": 1,
    "test_date": "2023/4/1",
    "outcome": "△",
    "initial_speed_kph": 40.2,
    "impact_speed_kph": 10,
    "speed_reduction_kph": 30.2,
    "points": 1,
    "width_mm": 1800,
    "run_id": "r",
}
ROWS = [["試験年月日：", "2023/4/1"], ["(1) CBL の AEBS 試験"], list(COLUMNS), list(COLUMNS.values())]
WORKBOOK = as_xlsx(
    {"s": ROWS}, lambda book, sheet: sheet.merge_range("A4:A5", "A", book.add_format({"bold": True}))
)
SHEET_XML = "xl/worksheets/sheet1.xml"
with zipfile.ZipFile(io.BytesIO(WORKBOOK)) as archive:
    MEMBERS = {name: archive.read(name) for name in archive.namelist()}


def read_as_everything(content, source):
    rules, vehicles = load_rules(), {"A": Vehicle("A")}
    with suppress(Reject):
        assert all(
            run.reject or run.initial_speed_kph > 0 for run in read_results(content, source, rules, vehicles)
        )
    for read in (
        lambda: read_vehicles(content, source, rules),
        lambda: read_predata(content, source, rules, vehicles),
        lambda: read_points(content, source, rules),
        lambda: read_runlogs({source: content}).by_run_id,
    ):
        with suppress(BrakelineError):
            assert isinstance(read(), dict)


@seeded
@given(damaged(as_csv(ROWS)))
def test_damaged_csv(content):
    read_as_everything(content, "a.csv")


@settings(seeded, max_examples=seeded.max_examples // 3)
@given(damaged(WORKBOOK) | damaged(MEMBERS[SHEET_XML]).map(lambda xml: zipped(MEMBERS | {SHEET_XML: xml})))
def test_damaged_workbook(content):
    read_as_everything(content, "a.xlsx")


@seeded
@given(
    st.lists(
        st.lists(
            st.sampled_from([*COLUMNS, *map(str, COLUMNS.values()), "", "", "〃", "場所:", "CBL AEBS"]),
            max_size=14,
        )
    )
)
def test_known_cells_in_any_arrangement(rows):
    read_as_everything(as_csv(ROWS[:3] + rows), "a.csv")


def changed(old, new):
    assert old in MEMBERS[SHEET_XML]
    return zipped(MEMBERS | {SHEET_XML: MEMBERS[SHEET_XML].replace(old, new)})


def test_a_merge_of_the_whole_worksheet_fills_only_its_rows():
    (grid,) = read_grids(changed(b"A4:A5", b"A4:XFD1048576"), "a.xlsx")
    assert [row[0] for row in grid.rows[3:]] == ["A"]


def test_a_workbook_with_entities_is_refused():
    with pytest.raises(Reject, match="not a readable workbook"):
        read_grids(changed(b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "aaaa">]><worksheet'), "a.xlsx")


@settings(seeded, max_examples=seeded.max_examples // 3)
@given(st.data())
def test_damaged_old_workbook(drawn):
    read_as_everything(drawn.draw(damaged(as_xls(ROWS))), "a.xls")


def test_a_row_of_very_many_empty_cells_is_refused():
    workbook = changed(b"</row></sheetData>", b"<c/>" * 200_000 + b"</row></sheetData>")
    for content, source in ((workbook, "a.xlsx"), (b"vehicle_id\nA" + b"," * 200_000, "a.csv")):
        with pytest.raises(Reject, match="cells in a row") as caught:
            read_grids(content, source)
        assert caught.value.reason == "too_large"


@pytest.mark.parametrize(
    ("limit", "size", "content", "source"),
    [
        ("MAX_SHEET_BYTES", 50_000, zipped(MEMBERS | {"padding": bytes(60_000)}), "a.xlsx"),
        ("MAX_SHEET_ROWS", 100, changed(b'<c r="B4"', b'<c r="B99999999999"'), "a.xlsx"),
        ("MAX_SHEET_CELLS", 20, WORKBOOK, "a.xlsx"),
        ("MAX_SHEET_ROWS", 3, as_csv(ROWS), "a.csv"),
        ("MAX_SHEET_CELLS", 20, as_csv(ROWS), "a.csv"),
        ("MAX_COLUMNS", 10, as_csv(ROWS), "a.csv"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(monkeypatch, limit, size, content, source):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(Reject, match="beyond the limit"):
        read_grids(content, source)
