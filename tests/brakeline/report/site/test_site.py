import errno
import io
import shutil
from dataclasses import dataclass, field, replace

import openpyxl
import pytest

from brakeline.errors import BrakelineError
from brakeline.io.folders.local import LocalFolder
from brakeline.report.form.workbook import form_of
from brakeline.report.site import forms
from brakeline.report.site import static as site
from brakeline.report.site.static import write_site
from brakeline.report.tables import Tables
from brakeline.store.releases import open_release
from tests.brakeline.report.site.programmes import FORMULA, V1_POINTS, payload, rows_of, walk
from tests.support import runs
from tests.support.jobs import only, put, run
from tests.support.s3 import new_bucket, s3_server
from tests.support.track_day import avoided, begin_day, unbraked

BOOKKEEPING = {"release.txt", "data/workbooks.json"}


def files(out):
    return {str(path.relative_to(out / "report")) for path in (out / "report").rglob("*") if path.is_file()}


def reachable(out):
    return walk(lambda path: (out / "report" / path).read_bytes())


def traces(out):
    """By run id, for each run that has a trace file."""
    found = reachable(out)
    vehicles = [payload(content) for path, content in found.items() if path.startswith("data/vehicle-")]
    paths = {r["run_id"]: own["stories"][r["key"]]["trace"] for own in vehicles for r in rows_of(own["runs"])}
    return {run_id: payload(found[path]) for run_id, path in paths.items() if path}


@dataclass(frozen=True)
class Watched(LocalFolder):
    before_change: object = None
    written: list = field(default_factory=list)

    def write(self, path, content):
        self.before_change(path)
        super().write(path, content)
        self.written.append(path.removeprefix("report/"))

    def remove(self, prefix):
        self.before_change(prefix)
        super().remove(prefix)


def watched(release, before_change=lambda path: None):
    return replace(release, folder=Watched(release.folder.url, before_change))


@pytest.fixture(scope="module")
def two_nights(tmp_path_factory):
    """On the second night V1 has a further run, V2's is withdrawn, and V3 is as it was."""
    folder = tmp_path_factory.mktemp("two-nights")
    data, out = begin_day(folder / "data"), folder / "out"
    withdrawn = runs.write(data, "v2.parquet", avoided(0, vehicle_id="V2"))
    runs.write(data, "v3.parquet", avoided(0, vehicle_id="V3"))
    first = run(data, out)
    write_site(first)
    shutil.copytree(out / "report", folder / "first-site")
    withdrawn.unlink()
    runs.write(data, "hit.parquet", unbraked(5, 40))
    return folder, first, run(data, out)


@pytest.fixture
def refresh(two_nights):
    folder, first, second = two_nights
    shutil.rmtree(folder / "out" / "report")
    shutil.copytree(folder / "first-site", folder / "out" / "report")
    return folder / "out", first, second


def test_the_site_holds_just_what_its_index_leads_to(by_hand):
    assert files(by_hand) == reachable(by_hand).keys() | BOOKKEEPING


def test_every_run_is_reachable_with_its_checks(simulated):
    vehicles = [
        payload(text) for path, text in reachable(simulated).items() if path.startswith("data/vehicle-")
    ]
    stories = {key: story for vehicle in vehicles for key, story in vehicle["stories"].items()}
    assert len(stories) == open_release(simulated).table("runs").height
    assert all(story["checks"] for story in stories.values())
    assert sum(bool(story["trace"]) for story in stories.values()) == 45


def test_a_refresh_is_whole_at_every_step_and_leaves_nothing_stale(refresh, monkeypatch):
    out, _, second = refresh
    monkeypatch.setattr(site, "WRITERS", 1)
    shown = []

    def read_all(_):
        found = reachable(out)
        shown.append(any(path.startswith("workbooks/V2") for path in found))

    put(out, "report/notes.txt", "not ours")
    write_site(watched(second, read_all))
    assert shown[0] and not shown[-1] and shown == sorted(shown, reverse=True)
    assert files(out) == reachable(out).keys() | BOOKKEEPING | {"notes.txt"}
    assert not any("V2" in path for path in files(out))


def test_a_refresh_skips_what_has_not_changed(refresh):
    _, _, second = refresh
    release = watched(second)
    write_site(release)
    costly = [
        path for path in release.folder.written if path.startswith(("workbooks", "data/vehicle", "assets"))
    ]
    assert sorted(path.split(".")[0] for path in costly) == [
        "data/vehicle-V1",
        "workbooks/V1_pedestrian_night",
    ]
    assert sum(path.startswith("traces/") for path in release.folder.written) == 1


def test_a_refresh_cut_short_leaves_the_old_site_and_heals(refresh):
    out, first, second = refresh
    before = reachable(out)

    def fill_up(path):
        if path.endswith("index.html"):
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(BrakelineError, match="No space left"):
        write_site(watched(second, fill_up))
    assert reachable(out).keys() == before.keys()
    write_site(first)  # as after a rollback
    workbook = "workbooks/V1_pedestrian_night.xlsx"
    assert reachable(out)[workbook] == before[workbook]


def test_a_workbook_that_excel_holds_open_does_not_stop_a_refresh(refresh, caplog):
    out, _, second = refresh
    workbook = "workbooks/V1_pedestrian_night.xlsx"
    before = reachable(out)[workbook]

    def as_on_windows(path):
        if path.endswith((workbook, "V2_pedestrian_night.xlsx")):
            raise PermissionError(errno.EACCES, "The file is being used by another process")

    write_site(watched(second, as_on_windows))
    assert "hit" in traces(out) and reachable(out)[workbook] == before
    assert f"{workbook} is out of date" in caplog.text
    assert (out / "report/release.txt").read_text() != second.release_id
    write_site(second)
    assert reachable(out)[workbook] != before
    assert files(out) == reachable(out).keys() | BOOKKEEPING


def test_worker_processes_write_the_same_forms(by_hand, monkeypatch):
    tables = Tables(open_release(by_hand))
    wanted = {
        vehicle_id: form_of(tables, vehicle_id, protocol) for vehicle_id, protocol in tables.assessments()
    }
    expected = {name: form.workbook() for name, form in wanted.items()}
    monkeypatch.setattr(forms, "_FORMS_PER_WORKER", 1)
    monkeypatch.setattr(forms.os, "cpu_count", lambda: 2)
    monkeypatch.setattr(forms, "_written", lambda items: pytest.fail("A form was written in this process."))
    with forms.workbooks_of(wanted) as workbooks:
        assert dict(workbooks) == expected


def test_the_default_budget_of_time_gives_way_to_a_count(refresh, monkeypatch):
    out, _, second = refresh
    monkeypatch.setattr(site, "_DEFAULT_TRACING_S", -1)
    write_site(second)
    assert traces(out).keys() == {"r0", "r1", "v3"}
    write_site(second, traces=9)
    assert traces(out).keys() == {"r0", "r1", "v3", "hit"}


def test_a_trace_that_could_not_be_read_is_tried_again(refresh):
    out, _, second = refresh
    log = out.parent / "data" / "telemetry" / "hit.parquet"
    away = log.rename(out.parent / "away")
    write_site(second)
    away.rename(log)
    assert "gone" in traces(out)["hit"]["missing"]
    write_site(second)
    assert max(traces(out)["hit"]["vut_speed_kph"]) == 40.2


def test_workbooks_are_read_back_to_the_same_scores(by_hand, tmp_path):
    data = tmp_path / "data"
    shutil.copytree(by_hand / "report" / "workbooks", data / "results")
    shutil.copy(by_hand.parent / "data" / "vehicles.csv", data)
    scores = run(data, tmp_path / "out").table("scores")
    assert only(scores, vehicle_id="V1", system="AEBS")["points"] == pytest.approx(V1_POINTS)
    assert scores["points"].to_list() == pytest.approx(
        open_release(by_hand).table("scores")["points"].to_list()
    )


def test_a_name_like_a_formula_stays_text_in_its_workbook(by_hand):
    books = [openpyxl.load_workbook(io.BytesIO(p.read_bytes())) for p in by_hand.glob("report/workbooks/*")]
    cells = [cell for book in books for row in book.active.iter_rows() for cell in row]
    assert [cell.data_type for cell in cells if cell.value == FORMULA] == ["s"]


def test_every_printed_page_of_a_workbook_is_labelled(simulated):
    book = openpyxl.load_workbook(next(simulated.glob("report/workbooks/*_pedestrian_night.xlsx")))
    assert "Simulated data" in book.active.oddFooter.center.text
    assert "provisional points" in book.active.oddFooter.center.text


def test_the_site_is_written_to_s3(data):
    with s3_server():
        release = run(begin_day(data), new_bucket())
        release.folder.write("report/data/stale.js", b"")
        assert write_site(release) == f"{release.folder.url}/report/index.html"
        found = walk(lambda path: release.folder.read(f"report/{path}"))
        assert {
            path.removeprefix("report/") for path in release.folder.files("report")
        } == found.keys() | BOOKKEEPING
