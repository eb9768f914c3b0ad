"""What an office does with the pages: signed results, comparing, videos, and the report on paper."""

import io
import shutil
import wave
from http.client import HTTPConnection

import openpyxl
import pytest
from playwright.sync_api import expect

from brakeline.report.form.workbook import form_of
from brakeline.report.sign_off import signed_result_lines
from brakeline.report.site.handover import write_pages
from brakeline.report.site.videos import address_in_site, find_videos
from brakeline.report.tables import Tables
from brakeline.store.releases import open_release
from tests.brakeline.report.site.programmes import serving
from tests.brakeline.report.site.reader import on_disk, reading
from tests.support import runs
from tests.support.additions import keep, plugin
from tests.support.jobs import brakeline, put, run
from tests.support.sign_off import put_reviews
from tests.support.track_day import avoided

LONG_REASON = "x" * 40_000
TOP_SPEED = '''
@brakeline.metric(unit="km/h")
def top_speed_kph(run) -> float:
    """The highest speed between start and end."""
    return run.samples["vut_speed_kph"].max()
'''


def silence(length_s):
    """A player tells a format by its content, so sound can stand in for a film, and needs no encoder."""
    content = io.BytesIO()
    with wave.open(content, "wb") as sound:
        sound.setparams((1, 1, 8000, 0, "NONE", ""))
        sound.writeframes(b"\x80" * 8000 * length_s)
    return content.getvalue()


FILM = silence(20)


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """At 50.2 km/h V1 brakes from TTC 0.5 s, for a rate of 0.35, and V2 from 1.5 s, and avoids.

    The case is worth 2.9 points, so V1 has 1.015. V2 is signed, and then one of its runs is voided.
    """
    folder = tmp_path_factory.mktemp("office")
    data, out = folder / "data", folder / "out"
    put(
        data,
        "vehicles.csv",
        "vehicle_id,name,width_mm,maker\nV1,Old Car,1800,Aoba\nV2,New Car,1800,Kaede\n",
    )
    put(
        data,
        "points.csv",
        "protocol,lighting,scenario,system,test_speed_kph,points\npedestrian_night,lit,CPF,AEBS,50,2.9\n",
    )
    for minute in (0, 1):
        runs.write(
            data,
            f"one/r{minute}.parquet",
            runs.log("CPF", 50, brake_ttc_s=0.5, warn_ttc_s=1.0 + minute, minute=minute, sw=f"1.{minute}"),
        )
        runs.write(data, f"two/r{minute}.parquet", avoided(minute, 50, vehicle_id="V2", warn_ttc_s=2.5))
    runs.write(data, "two/said.parquet", avoided(9, vehicle_id="V2", video="side.mp4"))
    for minute, name in enumerate(("slow", "named", "lost", "more"), 2):
        runs.write(data, f"two/{name}.parquet", avoided(minute, vehicle_id="V2"))
    # "r1" could be either car's, so it is nobody's.
    for path in (
        "telemetry/one/R0.mp4",
        "videos/r1.mp4",
        "videos/cam/走行 #3.mp4",
        "videos/private.mp4",
        "videos/side.mp4",
    ):
        (data / path).parent.mkdir(parents=True, exist_ok=True)
        (data / path).write_bytes(FILM)
    reviews = [
        "V2,named,accept,seen,lead,2023-09-02,,,D:\\lab\\videos\\CAM\\走行 #3.mp4",
        f"V2,lost,accept,{LONG_REASON},lead,2023-09-02,,,clips/lost.mp4",
        "V2,r0,accept,seen,lead,2023-09-02,,,../vehicles.csv",
    ]
    put_reviews(data, *reviews)
    keep(data, "maker", "sw")
    with_metric = ("--plugin", plugin(folder, TOP_SPEED))
    run(data, out, *with_metric)
    assert brakeline("sign", "V2", "--by", "chief", "--force", "--out", out) == 0
    put_reviews(data, *reviews, "V2,r1,void,the dummy fell,lead,2023-09-03,,,")
    run(data, out, "--report", *with_metric)
    return out


@pytest.fixture(scope="module")
def server(office):
    with serving(office) as server:
        yield server


@pytest.fixture(scope="module")
def clerk(browser, office):
    with reading(browser, on_disk(office), also=[(office.parent / "data").as_uri()]) as reader:
        yield reader


def open_run(reader, out, vehicle_id, run_id):
    (key,) = Tables(open_release(out))["runs"].filter(vehicle_id=vehicle_id, run_id=run_id)["key"]
    reader.open("run", vehicle=vehicle_id, key=key)


def test_a_changed_signed_result_is_marked_everywhere_and_says_what_changed(clerk):
    for page, selector in [("vehicles", "#vehicles"), ("runs", "#runs"), ("overview", "#next-runs")]:
        clerk.open(page)
        marked = {(row[1 if page == "runs" else 0]) for row in clerk.rows(selector)}
        assert marked == {"V1", "V2 ✕Changed since signed"}
    for page in ("day", "compare"):
        clerk.open(page)
        assert clerk.page.locator("main .changed").count() == 1
    clerk.open("vehicle", id="V2")
    changes = {row[0]: row[1:] for row in clerk.rows("#since-signed")}
    before, after, _ = changes["Score Lit · AEBS"]
    assert (before[:12], after[:12]) == ("2.90 of 2.90", "0.00 of 2.90")
    before, after, why = changes["Run · r1 Lit · CPF AEBS · 50 km/h"]
    assert (before[:5], after[:4]) == (
        "Valid",
        "Foul",
    ) and "by lead was added (Voided: the dummy fell)" in why
    clerk.follow("a.language")
    assert clerk.page.locator("#since-signed [lang=en]").count() == 0


def test_the_page_the_form_and_sign_round_a_half_up(clerk, office):
    release = open_release(office)
    clerk.open("vehicle", id="V1")
    assert clerk.text(".tile:has-text('AEBS') .value") == "1.02 / 2.9"
    form = form_of(Tables(release), "V1", "pedestrian_night").workbook()
    rows = openpyxl.load_workbook(io.BytesIO(form)).active.iter_rows(values_only=True)
    assert [row[6] for row in rows if str(row[0]).startswith(("得点 / Score: AEBS", "合計"))] == [1.02, 1.02]
    assert "  lit AEBS: 1.02 of 2.90 points (user)" in signed_result_lines(
        release, {("V1", "pedestrian_night"): True}, "chief"
    )


def test_written_pages_say_what_they_show_and_when_that_is_out_of_date(browser, office, tmp_path):
    out, shown = shutil.copytree(office, tmp_path / "out", symlinks=True), open_release(office).release_id
    with reading(browser, on_disk(out)) as reader:
        reader.open("vehicles")
        assert f"JST (release {shown})" in reader.text("#written") and "Out of date" not in reader.text(
            "#written"
        )
        assert brakeline("sign", "V1", "--by", "chief", "--force", "--out", out) == 0
        reader.page.reload()
        expect(reader.page.locator("#written")).to_contain_text("Out of date")


def test_a_text_that_no_cell_holds_is_marked_as_cut(clerk, office):
    clerk.open("vehicle", id="V2")
    _, saved = clerk.download("#vehicle-reviews [data-format=xlsx]")
    for content in (saved, (office / "report/workbooks/V2_pedestrian_night.xlsx").read_bytes()):
        sheet = openpyxl.load_workbook(io.BytesIO(content)).worksheets[-1]
        (text,) = [cell for row in sheet.values for cell in row if str(cell).startswith("xxx")]
        assert len(text) == 32_767 and text.endswith("… [cut: the whole text has 40,000 characters]")


def test_search_ignores_case_width_and_spacing(clerk):
    clerk.open("runs")
    for typed in ("ＯＬＤ　ＣＡＲ", "oldcar", "old_car", "v-1"):
        clerk.page.fill("#runs input", typed)
        assert [row[1] for row in clerk.rows("#runs")] == ["V1", "V1"]
    clerk.page.fill("#runs input", "")


def test_two_cars_are_compared(clerk):
    clerk.open("vehicle", id="V1")
    clerk.follow("main a:text-is('Compare')")
    assert clerk.rows("#compared-scores")[0] == [
        "Total score",
        "1.02 / 2.9 · unfinished",
        "0.00 / 2.9 · unfinished",
        "−1.02",
    ]
    slow, fast = ([row[1], *row[4:]] for row in clerk.rows("#compared-cases") if "CPF AEBS" in row[0])
    assert slow[0] == "–"
    assert [float(text) for text in fast] == pytest.approx([0.35, 1.5, 2.5, 0.5, 1.5], abs=0.04)
    assert clerk.traces("Rate")[0]["y"] == [None, 0.35]
    speeds = [one for one in clerk.traces("Traces") if one["mode"] == "lines" and "yaxis" not in one]
    assert [one["name"] for one in speeds] == [
        "A: r0 · △ 0.35",
        "A: r1 · △ 0.35",
        "B: r0 · ○ 1.00 · Accepted",
    ]
    assert clerk.charts_drawn() == 3 and not clerk.leaks()


def test_two_versions_of_one_car_are_compared(clerk):
    clerk.open("compare", a="V1", b="V1")
    clerk.choose("a_runs", "sw=1.0")
    clerk.choose("b_runs", "sw=1.1")
    (row,) = clerk.rows("#compared-cases")
    assert [float(text) for text in row[1:6]] == pytest.approx([0.35, 0.35, 0, 1.0, 2.0], abs=0.011)
    assert "A score belongs to a whole vehicle" in clerk.text()


def test_the_users_columns_filter_the_lists_and_a_run_shows_the_users_metrics(clerk):
    clerk.open("vehicles")
    clerk.choose("by_maker", "Aoba")
    assert [row[:3] for row in clerk.rows("#vehicles")] == [["V1", "Old Car", "Aoba"]]
    clerk.open("runs", by_maker="Aoba")
    clerk.choose("by_sw", "1.1")
    assert [row[:2] for row in clerk.rows("#runs")] == [["r1", "V1"]]
    clerk.follow("#runs a")
    assert (
        clerk.text("#users-facts dl")
        == "top_speed_kph 50.2 km/h The highest speed between start and end. sw 1.1"
    )


def test_a_run_finds_its_video_and_none_in_doubt(office):
    tables = Tables(open_release(office))
    names = {key: name for key, *name in tables["runs"].select("key", "vehicle_id", "run_id").iter_rows()}
    assert {tuple(names[key]): video.path for key, video in find_videos(tables).items()} == {
        ("V1", "r0"): "telemetry/one/R0.mp4",
        ("V2", "said"): "videos/side.mp4",
        ("V2", "named"): "videos/cam/走行 #3.mp4",
    }


def test_a_video_and_the_charts_share_a_cursor_and_an_offset(browser, office, server):
    def expect_video_at(time_s):
        reader.page.wait_for_function(
            f"() => Math.abs(document.querySelector('video').currentTime - {time_s}) < 0.02"
        )

    with reading(browser, server.url) as reader:
        page = reader.page
        open_run(reader, office, "V1", "r0")
        # The log begins 1 s before the start, and contact comes 4.105 s after it.
        assert page.input_value("#video-offset") == "1.00"
        expect_video_at(5.105)
        page.fill("#video-offset", "10")
        expect_video_at(14.105)
        page.locator("video").evaluate("video => video.currentTime = 13")
        expect(page.locator("#plan-moment")).to_contain_text("3.00 s · 50.2 km/h")
        expect(page.locator(".cursor")).to_have_attribute("data-elapsed", "3")
        page.click("#video button:text-is('Start')")
        page.reload()
        expect(page.locator("#video-offset")).to_have_value("13.00")


def test_a_video_plays_from_written_pages_or_is_said_not_to_be_there(clerk, office):
    open_run(clerk, office, "V2", "named")
    clerk.page.wait_for_function("() => document.querySelector('video').duration === 20")
    open_run(clerk, office, "V2", "lost")
    assert "The video file is not there: clips/lost.mp4" in clerk.text("#video")
    film = office.parent / "data/telemetry/one/R0.mp4"
    away = film.rename(film.with_name("_away"))
    try:
        open_run(clerk, office, "V1", "r0")
        expect(clerk.page.locator("#video")).to_contain_text("The video file is not there")
    finally:
        away.rename(film)
    assert "ERR_FILE_NOT_FOUND" in clerk.errors.pop()


def test_the_server_gives_ranges_of_the_runs_videos_and_no_other_file(office, server):
    def ask(path, wanted=None):
        connection = HTTPConnection(*server.server_address, timeout=60)
        connection.request("GET", f"/{path}", headers={"Range": f"bytes={wanted}"} if wanted else {})
        with connection.getresponse() as response:
            return response.status, response.headers["Content-Range"], response.read()

    video, *_ = find_videos(Tables(open_release(office))).values()
    address, size = address_in_site(video), len(FILM)
    assert ask(address) == (200, None, FILM)
    assert ask(address, "4-11") == (206, f"bytes 4-11/{size}", FILM[4:12])
    assert (
        ask(address, "-2")
        == ask(address, f"{size - 2}-")
        == (206, f"bytes {size - 2}-{size - 1}/{size}", FILM[-2:])
    )
    assert ask(address, f"{size}-") == (416, f"bytes */{size}", b"")
    unclaimed = address_in_site(video._replace(path="videos/private.mp4"))
    for path in (
        unclaimed,
        "videos/private.mp4",
        "videos/../vehicles.csv",
        "videos/",
        "telemetry/one/R0.mp4",
    ):
        assert ask(path)[0] == 404


@pytest.mark.parametrize("with_videos", [False, True])
def test_a_pack_has_videos_only_if_they_are_asked_for(browser, office, tmp_path, with_videos):
    index, *_ = write_pages(Tables(open_release(office), ["V1"]), tmp_path, "en", with_videos)
    assert [path.read_bytes() for path in tmp_path.rglob("*.mp4")] == [FILM] * with_videos
    with reading(browser, index.as_uri()) as reader:
        open_run(reader, office, "V1", "r0")
        assert reader.page.locator("video").count() == with_videos
        assert ("written without the video" in reader.text("#video")) != with_videos
        offsets = reader.page.locator("#video-offset").all()
        assert [box.input_value() for box in offsets] == ["1.00"] * with_videos
