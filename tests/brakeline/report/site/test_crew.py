"""What could mislead a crew that follows its evening under `serve`."""

import json
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from brakeline.io.sheets.reviews import COLUMNS
from tests.brakeline.report.site.programmes import serving
from tests.brakeline.report.site.reader import TABLET, reading
from tests.support import recordings, runs
from tests.support.jobs import VEHICLES, only, put, run
from tests.support.track_day import avoided

GUIDE = Path(__file__).parents[4] / "docs/guides/review-and-hand-over.md"
IN_80_YEARS = 80 * 525_960  # minutes


@pytest.fixture(scope="module")
def evening(tmp_path_factory):
    """V1 drives on the north track, and V2 on the south. Three jobs publish, and the last run is V2's."""
    data, out = tmp_path_factory.mktemp("data"), tmp_path_factory.mktemp("out")
    put(data, "vehicles.csv", VEHICLES)
    runs.write(data, "north/old.parquet", avoided(-60 * 24 * 30, duration_s=3))
    runs.write(data, "north/future.parquet", avoided(IN_80_YEARS, vehicle_id="V3"))
    runs.write(data, "north/r0.parquet", avoided(0))
    runs.write(data, "south/late.parquet", avoided(30, vehicle_id="V2", track="south"))
    run(data, out)

    runs.write(data, "north/short.parquet", avoided(1, duration_s=3))
    runs.write(data, "north/mistyped.parquet", avoided(2, vehicle_id="VI"))
    runs.write(data, "south/theirs.parquet", avoided(3, vehicle_id="W2", track="south"))
    put(data, "telemetry/north/cut.parquet", "not Parquet")
    put(data, "telemetry/south/torn.parquet", "not Parquet")
    approaches = recordings.evening((20, recordings.hit()), (140, recordings.hit()), (260, recordings.hit()))
    runs.write(data, "track=east/night.parquet", approaches)
    recordings.set_up_track(
        data, *(recordings.row(name, at_s, vehicle="V2") for name, at_s in (("a", 20), ("c", 260)))
    )
    run(data, out)

    runs.write(data, "south/last.parquet", avoided(10, vehicle_id="V2", track="south"))
    put(
        data,
        "reviews.csv",
        "vehicle_id,run_id,decision,reason,reviewer,reviewed_on\nV1,Ｒ0,void,,lead,2023-09-02\n",
    )
    run(data, out)
    with serving(out) as server:
        yield data, out, server.url


@pytest.fixture(scope="module")
def tablet(browser, evening):
    with reading(browser, evening[2], permissions=["clipboard-read"], **TABLET) as reader:
        yield reader


@pytest.fixture
def crew(tablet):
    """One tab serves all tests, since loading the chart library takes most of their time."""
    yield tablet
    tablet.page.evaluate("localStorage.clear()")


def unfold(reader):
    reader.page.locator("#late-reject details").evaluate("details => details.open = true")


def rejected(reader):
    return set(re.findall(r"telemetry/[\w=]+/(\w+)", reader.page.locator("#late-reject").text_content()))


def test_rejects_stay_until_they_are_dealt_with(crew):
    crew.open("day")
    assert rejected(crew) == {"short", "mistyped", "theirs", "cut", "torn", "night"}  # "old" is a month old
    unfold(crew)
    assert "Add a row with file night.parquet" in crew.text("#late-reject")
    with crew.drawing():
        crew.page.click(".reject:has-text('short') button")
    assert rejected(crew) == {"mistyped", "theirs", "cut", "torn", "night"}


def test_a_followed_car_has_its_own_tracks_rejects_in_any_tab(crew):
    crew.open("day")
    crew.choose("of", "pedestrian_night:V1")
    assert rejected(crew) == {"short", "mistyped", "cut"}
    tab = crew.page.context.new_page()
    tab.goto(crew.index)
    expect(tab.locator("h1")).to_contain_text("V1")
    crew.choose("of", "last")
    tab.click("nav a[href*=day]")
    expect(tab.locator("h1")).to_contain_text("V2")
    tab.close()


def test_the_last_run_is_the_last_to_arrive(crew):
    crew.open("day")
    assert crew.text("#last-verdict a") == "last"  # "late" and "future" are dated after it
    crew.choose("of", "pedestrian_night:V3")
    assert "dated in the future" in crew.text("#last-verdict")


@pytest.mark.parametrize("lang", ["en", "ja"])
def test_a_remedy_is_whole_and_in_words_on_a_tablet(crew, lang):
    is_cut = """one => one.scrollHeight > one.clientHeight + 1 || one.scrollWidth > one.clientWidth + 1
        || one.getBoundingClientRect().right > innerWidth"""
    crew.open("day", lang=lang)
    unfold(crew)
    assert crew.page.locator(".reject p").evaluate_all(f"all => all.filter({is_cut}).length") == 0
    assert not re.search("unknown_vehicle|undescribed|truncated|unreadable", crew.text("#late-reject"))
    assert crew.page.locator("#late-reject [lang=en]").count() == 0
    crew.open("quality", lang=lang)
    assert crew.page.locator("#rejects .scroll").evaluate_all(f"all => all.filter({is_cut}).length") == 0


def test_a_rejected_review_shows_on_its_run(crew):
    crew.open("runs")
    crew.follow("#runs a:text-is('r0')")
    assert "Review not applied reviews.csv, row 2" in crew.text(".rejected-review")
    assert "a review needs its reason" in crew.text(".rejected-review")


@pytest.mark.parametrize(
    ("status", "quiet_s", "said"),
    [
        ("stopped", 0, "was stopped"),
        ("held_up", 0, "is held up. The disk is full."),
        ("watching", 600, "gives no sign of life"),
        ("watching", 0, None),
    ],
)
def test_the_page_says_when_verdicts_have_stopped(crew, evening, status, quiet_s, said):
    beat = datetime.now(UTC) - timedelta(seconds=quiet_s)
    held_up = datetime(2023, 9, 1, 10, 5, tzinfo=UTC)
    summary = json.loads((evening[1] / "status/run.json").read_bytes())
    summary |= {"mode": "watch", "status": status, "updated_at": beat.isoformat(), "heartbeat_s": 60}
    summary |= {"error": "The disk is full.", "held_up_since": held_up.isoformat()}
    put(evening[1], "status/watch.json", json.dumps(summary))
    crew.open("day")
    if said is None:
        expect(crew.page.locator("#failures")).to_be_empty()
        return
    since = (held_up if status == "held_up" else beat) + timedelta(hours=9)
    expect(crew.page.locator("#stoppage")).to_contain_text(said)
    assert f"No new verdicts since {since:%Y-%m-%d %H:%M} JST." in crew.text("#stoppage")
    crew.open("overview")
    assert "held_up" not in crew.text("#jobs")
    assert crew.page.locator("#jobs div:has-text('Streaming job') .badge.good").count() == 0


def test_a_typed_speed_outlives_a_redraw_and_the_row_fits_the_guides_sheet(crew, evening, tmp_path):
    data, page = evening[0], crew.page
    crew.open("runs")
    crew.follow("#runs a:text-is('a')")
    page.click("summary:text('Review this run')")
    page.select_option("#review-decision", "correct")
    page.fill("#review-reason", "the video, frame 12")
    page.fill("#review-reviewer", "lead")
    page.focus("#review-impact_speed_kph")
    for key in "23.5":
        page.keyboard.type(key)
        with crew.drawing():  # as when a release arrives
            page.evaluate("dispatchEvent(new Event('hashchange'))")
    assert page.input_value("#review-impact_speed_kph") == "23.5"
    page.click("button:text('Copy the row as CSV')")
    row = page.evaluate("navigator.clipboard.readText()")
    (heading,) = set(re.findall(r"reviews.csv\n(.*)\n", GUIDE.read_text("utf-8")))
    assert heading.split(",") == list(COLUMNS)
    put(data, "reviews.csv", f"{heading}\n{row}")
    assert only(run(data, tmp_path / "out").table("runs"), run_id="a")["impact_speed_kph"] == 23.5
