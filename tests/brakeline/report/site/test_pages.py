"""The static site, opened from disk in Chromium."""

import math
import re
import shutil
import subprocess
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl
import pytest

from brakeline.io.folders.local import LocalFolder
from brakeline.report.site import static
from brakeline.report.tables import Tables
from brakeline.store.releases import open_release
from tests.brakeline.report.site.programmes import FORMULA, MARKUP, ODD_ID, ODD_TRACK, serving
from tests.brakeline.report.site.reader import TABLET, on_disk, reading
from tests.support.jobs import brakeline

JARGON = re.compile(r"ジョブ|公開|リリース|スイート|magic bytes|\b(cases|runs|scores)\.[a-z]+_")
JAPANESE = re.compile("[ぁ-んァ-ン一-龠]")


def open_run(reader, run_id):
    reader.open("runs")
    reader.follow(f"#runs a:text-is('{run_id}')")


@pytest.mark.parametrize(
    ("lang", "simulation", "provisional"),
    [("en", "Simulated data", "Provisional points"), ("ja", "シミュレーションデータ", "暫定配点")],
    ids=["en", "ja"],
)
def test_every_page_is_drawn_and_labelled_on_a_tablet(browser, simulated, lang, simulation, provisional):
    def check(least_charts, has_points):
        assert reader.charts_drawn() >= least_charts
        assert simulation in reader.text("#labels")
        assert (provisional in reader.text("#labels")) == has_points
        assert not reader.leaks()
        assert not JARGON.search(reader.page.locator("body").text_content())
        unsaved = ".card:has(.plot, .table):not(:has(.save))"
        assert reader.page.locator(unsaved).count() == 0
        assert bool(JAPANESE.search(reader.text("h3"))) == (lang == "ja")
        assert reader.page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    with reading(browser, on_disk(simulated), **TABLET) as reader:
        reader.open("overview", lang=lang)
        check(2, True)
        for selector, least_charts, has_points in [
            ("nav a[href*=decision]", 3, True),
            ("nav a[href*=study]", 7, True),
            ("nav a[href*=vehicles]", 0, True),
            ("#vehicles tr:has(td:nth-child(3) small) a", 1, True),
            ("a.result", 0, False),
            ("nav a[href*=runs]", 0, False),
            ("#runs a[href*=key]", 2, False),
            ("nav a[href*=quality]", 2, False),
            ("nav a[href*=false-reaction]", 0, False),
        ]:
            reader.follow(selector)
            check(least_charts, has_points)


def test_a_run_of_every_scenario_is_drawn_on_demand(browser, simulated):
    runs = Tables(open_release(simulated))["runs"].sort(pl.col("status") == "valid")
    runs = runs.unique(["protocol", "scenario"], keep="first", maintain_order=True)
    assert {"pedestrian_night", "false_reaction"} <= set(runs["protocol"])
    with serving(simulated) as server, reading(browser, server.url) as reader:
        for run in runs.iter_rows(named=True):
            reader.open("run", vehicle=run["vehicle_id"], key=run["key"])
            assert reader.text(".callout h2").lower().startswith(run["status"])
            assert reader.charts_drawn() >= 2
            assert not reader.leaks()
        reader.open(
            "vehicle", id=runs.filter(protocol="false_reaction")["vehicle_id"][0], protocol="false_reaction"
        )
        assert reader.rows("#false-reaction-runs")


def test_the_overview_recommends_nothing_from_unfinished_vehicles(reader):
    reader.open("overview")
    assert reader.text("h1") == "Too few vehicles to tell: 0 with finished ladders, and it takes 10."
    assert "base ladders are unfinished: 2." in reader.text(".hero")
    assert "Simulated" not in reader.text("#labels")
    valid, foul, _ = reader.traces("Runs by year")
    assert (valid["x"], valid["y"], foul["y"]) == (["2022", "2023"], [3, 8], [0, 1])
    assert "Updated" in reader.text("#jobs")
    assert reader.charts_drawn() == 1  # no score by year, as no vehicle is finished


def test_a_job_that_has_gone_silent_is_not_shown_as_well(reader):
    reader.page.clock.set_system_time(datetime.now() + timedelta(days=3))
    reader.open("overview")
    assert "No word from it for over a day" in reader.text("#jobs")
    assert "3 days ago" in reader.text(".tiles")


def test_the_study_follows_its_filters(reader):
    reader.open("study")
    # V1 takes 8 runs for 4 cases and the other car 3 for 1: 11 runs become 5.
    assert "would save 54.5% of runs" in reader.text(".callout")
    assert "4 of 5 cases" in reader.text(".tiles")
    assert "interval" not in reader.text(".tiles")
    types = {row[0]: row[3] for row in reader.rows("#case-types") if row[3] != "0"}
    assert types == {"A": "2", "D": "2", "F": "1"}
    assert reader.traces("2. Score error per vehicle")[0]["y"] == pytest.approx([0, 0.5])
    unchanged, changed = reader.traces("1. Score error per case")
    assert (unchanged["text"], changed["y"], changed["x"]) == (["4 (bar cut)"], [1], [pytest.approx(0.5)])

    reader.choose("year", "2023")
    assert "would save 50.0%" in reader.text(".callout")
    assert [trace["x"] for trace in reader.traces("3. Runs per vehicle")] == [[8], [4]]
    reader.choose("strategy", "coarse")
    assert "“10 km/h steps” would save 0.0%" in reader.text(".callout")

    reader.follow("a.language")
    assert "試験回数は0.0%減り" in reader.text(".callout")
    assert reader.page.input_value("#filter-year") == "2023"
    assert reader.page.get_attribute("html", "lang") == "ja"


def test_the_study_filters_by_protocol(browser, simulated):
    summary = open_release(simulated).table("study_summary")
    other = summary.filter(
        pl.col("fiscal_year").is_null(),
        pl.col("protocol") != "pedestrian_night",
        system="AEBS",
        strategy="single",
    ).row(0, named=True)
    with reading(browser, on_disk(simulated)) as reader:
        reader.open("study")
        reader.choose("protocol", other["protocol"])
        reader.choose("scope", "all")
        assert sum(int(row[3]) for row in reader.rows("#case-types")) == other["cases"]
        assert sum(len(trace["x"]) for trace in reader.traces("2. Score")) == other["vehicles"]


def test_a_vehicle_shows_its_grid_its_sum_and_what_is_left(reader):
    reader.open("vehicle", id="V1")
    crossing = reader.page.locator(".grid tbody tr").first
    assert crossing.locator(".mark").all_inner_texts() == ["○", "P", "○", "–", "△", "–", "×"]
    assert crossing.locator(".attempts a").all_inner_texts() == [*"○○○○F△△××"]
    assert reader.traces("Rate against speed")[0]["y"] == [1, 1, 1, None, 0.35, None, 0]
    # Driven: 1 point at 30 km/h, 3 at 40 and 0.35 x 3 at 50. Passed: 2 at 35. Lit CPF AEBS has 16.
    assert reader.rows("#score-sum")[0][:3] == ["Lit · CPF AEBS", "5.05", "2.00"]
    assert reader.rows("#score-sum")[0][-3:] == ["7.05", "8.95", "16.00"]
    assert "14.10 / 55" in reader.text(".tile")  # FCWS takes the AEBS results
    assert reader.rows("#left-to-drive")[0][1] == "Lit · CPF AEBS · 45 km/h"
    assert reader.download("a[download]")[0] == "V1_pedestrian_night.xlsx"


def test_a_foul_says_why_and_what_to_drive_next(reader):
    reader.open("vehicle", id="V1")
    reader.follow(".attempts a:text-is('F')")
    assert "Lateral position: 0.08 m, 1.00 s after the start; allowed ±0.05 m." in reader.text(".callout")
    assert "Drive next: Lit · CPF AEBS · 45 km/h" in reader.text(".callout")
    assert reader.rows("#checks")[0][1:4] == ["✕Foul", "0.00 to 0.08 m", "±0.05 m"]
    series, worst = reader.traces("Lateral position")
    assert (max(series["y"]), worst["x"], worst["y"]) == (0.08, [pytest.approx(1.0)], [0.08])
    reader.follow("a.language")
    assert "（ファール：試験自動車の横位置）。飛ばした車速です。" in reader.text(".callout")


def test_a_contact_is_drawn_with_the_bumper_on_the_box(reader):
    open_run(reader, "r4")
    assert "△ Mitigated" in reader.text(".tiles")
    assert "32.8 km/h" in reader.text(".tiles")
    # Braking begins 3.5 s after the start, and takes (13.944 - 9.104) / 8 = 0.605 s to reach the box.
    assert float({row[0]: row[1] for row in reader.rows("#events")}["Contact"]) == pytest.approx(
        4.105, abs=0.01
    )
    speed, _, decel, ttc = reader.traces("Speed, deceleration and TTC")
    at = min(range(len(speed["x"])), key=lambda index: abs(speed["x"][index] - 1))
    assert (speed["y"][at], decel["y"][at], ttc["y"][at]) == pytest.approx((50.2, 0, 3), abs=0.01)
    assert {"Start", "AEBS", "Contact"} <= set(reader.page.locator(".annotation-text").all_text_contents())
    *_, bumper, box = reader.traces("Plan view")
    assert bumper["x"] == pytest.approx([0] * 7, abs=0.002)
    assert (bumper["y"][0], bumper["y"][-1], min(box["x"]), max(box["x"])) == (0.85, -0.85, 0, 0.5)


def test_a_run_without_charts_still_has_its_events_and_checks(browser, simulated):
    oldest = (
        Tables(open_release(simulated))["runs"].filter(status="valid", outcome="avoided").sort("started_at")
    )
    with reading(browser, on_disk(simulated)) as reader:
        reader.open("run", vehicle=oldest["vehicle_id"][0], key=oldest["key"][0])
        assert reader.charts_drawn() == 0
        assert "brakeline serve" in reader.text()
        assert reader.rows("#events")[0][:2] == ["Start", "0.00"]
        assert len(reader.rows("#checks")) >= 9


def test_an_outlier_leads_to_its_runs_charts_in_written_pages(browser, simulated, tmp_path, monkeypatch):
    tables = Tables(open_release(simulated))
    monkeypatch.setattr(static, "DEFAULT_TRACES", 0)
    monkeypatch.setattr(static, "_BEFORE_OUTLIERS", 0)
    monkeypatch.setattr(static, "_DEFAULT_TRACING_S", math.inf)
    monkeypatch.setattr(static, "of_forms", lambda tables: {})  # they take long, and are not looked at
    static.write_files(LocalFolder(str(tmp_path)), "report", tables, {"jobs": []}, {"videos": []}, None, None)
    outlier = tables["study_outliers"].row(0, named=True)
    with reading(browser, on_disk(tmp_path)) as reader:
        reader.open("decision", **{name: outlier[name] for name in ("protocol", "system", "strategy")})
        reader.follow("#outliers .unbroken a")
        assert reader.charts_drawn() >= 2


def test_tables_sort_search_and_filter(reader):
    def rates():
        return [row[-1] for row in reader.rows("#runs")]

    reader.open("runs")
    reader.page.click("#runs th button:text-is('Rate')")
    assert rates() == ["0.00"] * 2 + ["0.35"] * 2 + ["0.50"] * 2 + ["1.00"] * 6
    reader.page.click("#runs th button:text-is('Rate')")
    assert rates()[0] == "1.00"
    reader.page.fill("#runs input", "ｖ１ MITIGATED")  # as typed with a Japanese keyboard
    assert rates() == ["0.35"] * 2
    reader.page.fill("#runs input", "no such thing")
    assert "No row matches" in reader.text("#runs")
    reader.page.fill("#runs input", "")
    reader.choose("status", "foul")
    assert [row[0] for row in reader.rows("#runs")] == ["wide"]


def test_a_long_table_turns_pages_and_prints_further(browser, simulated):
    with reading(browser, on_disk(simulated)) as reader:
        reader.open("runs")
        reader.page.click("#runs button:text-is('Next')")
        assert reader.text("#runs .pager").startswith("26–50 of")
        reader.page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert reader.text("#runs .pager").startswith("1–100 of")


def test_a_cars_page_prints_as_a_report_on_a4(browser, simulated, tmp_path):
    scored = Tables(open_release(simulated))["runs"].filter(protocol="pedestrian_night")
    own = scored.filter(vehicle_id=scored["vehicle_id"][0])
    with reading(browser, on_disk(simulated)) as reader:
        reader.open("vehicle", id=own["vehicle_id"][0], protocol="pedestrian_night")
        reader.page.pdf(path=tmp_path / "report.pdf", prefer_css_page_size=True)
    assert "(A4)" in subprocess.check_output(["pdfinfo", tmp_path / "report.pdf"], text=True)
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "report.pdf", "-"], encoding="utf-8")
    assert "Test report" in text and "Not signed" in text and "Excel" not in text
    assert [run_id for run_id in own["run_id"] if run_id not in text] == []
    for sheet in text.split("\f")[:-1]:
        assert "Simulated data" in sheet and open_release(simulated).release_id in sheet


def test_charts_fit_the_paper_and_then_the_screen_again(reader):
    def widths():
        return reader.page.locator(".plot").evaluate_all("plots => plots.map(plot => plot._fullLayout.width)")

    reader.open("overview")
    on_screen = widths()
    reader.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert sum(widths()) < 186 / 25.4 * 96  # A4 less its margins
    reader.page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert widths() == on_screen


def test_quality_lists_fouls_rejects_notices_and_expectations(reader):
    reader.open("quality")
    foul, _ = reader.traces("Fouls by check")
    assert (foul["y"], foul["x"]) == (["Lateral position"], [1])
    assert reader.rows("#rejects")[0][1:3] == ["telemetry/broken.parquet", "Unreadable"]
    assert [row[:2] for row in reader.rows("#notices")] == [["results/minutes.docx", "Side files"]]
    assert not reader.page.locator("#expectations").is_visible()
    for fold in reader.page.locator("summary").all():
        fold.click()
    assert reader.rows("#expectations")[0] == [
        "Night pedestrian CPF",
        "Lateral position",
        "±0.05",
        "9",
        "!1 row",
    ]
    assert {row[-1] for row in reader.rows("#output-checks")} == {"✓None"}
    reader.choose("year", "2022")
    assert "No run failed a check" in reader.text()


def test_users_text_stays_text(reader):
    reader.open("vehicles")
    assert {(row[0], row[1]) for row in reader.rows("#vehicles")} == {("V1", MARKUP), (ODD_ID, FORMULA)}
    reader.follow("#vehicles a:has-text('車')")
    assert reader.text("h1") == FORMULA
    reader.follow(".attempts a")
    assert "known only from a result sheet" in reader.text()
    reader.open("vehicle", id="V1")
    assert reader.text("h1") == MARKUP
    reader.open("quality")
    assert ODD_TRACK in reader.page.locator(".legendtext").all_text_contents()
    reader.open("study")
    plot = reader.page.locator('.plot[aria-label^="2."]')
    plot.evaluate("plot => Plotly.Fx.hover(plot, [{curveNumber: 0, pointNumber: 0}])")
    assert MARKUP in plot.locator(".hovertext").text_content()
    assert reader.page.evaluate("window.hacked") is None


@pytest.mark.parametrize("name", ["constructor", "vehicle", "run"])
def test_a_wrong_address_says_so(reader, name):
    reader.open(name, id="__proto__", vehicle="V1", key="<script>")
    assert reader.text("h1") == "Not found"


def test_the_browser_picks_the_first_language(browser, by_hand):
    with reading(browser, on_disk(by_hand), locale="ja-JP") as reader:
        with reader.drawing():
            reader.page.goto(reader.index)
        assert reader.text("nav [aria-current]") == "試験当日"


def test_the_server_can_set_the_first_language(browser, by_hand):
    with serving(by_hand, lang="ja") as server, reading(browser, server.url, locale="en-GB") as reader:
        with reader.drawing():
            reader.page.goto(reader.index)
        assert reader.text("nav a") == "概要"


def test_a_release_of_the_first_format_has_every_page(browser, tmp_path):
    out = shutil.copytree(
        Path(__file__).parents[3] / "fixtures/format-1/out", tmp_path / "out", symlinks=True
    )
    assert brakeline("report", "--out", out) == 0
    with reading(browser, on_disk(out)) as reader:
        for name in ("overview", "decision", "study", "vehicles", "runs", "quality", "false-reaction", "day"):
            reader.open(name)
            assert not reader.leaks()
        assert "split each total evenly" in reader.text("#labels")  # as that version did
        for selector in ("h1 a", "a.result", "#repeats a"):
            reader.follow(selector)
            assert not reader.leaks()
        assert reader.text("h1").startswith("Run ")
