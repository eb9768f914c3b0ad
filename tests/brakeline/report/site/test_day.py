"""A crew's evening, followed on a tablet under `serve`."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.brakeline.report.site.programmes import serving
from tests.brakeline.report.site.reader import LAPTOP, TABLET, on_disk, reading
from tests.support import runs
from tests.support.jobs import VEHICLES, only, put, run
from tests.support.track_day import avoided, begin_day

ON_ONE_SCREEN = "#last-verdict, #next-run, #outlook, #day-grid table"


def test_a_crew_follows_its_runs_and_an_engineer_overrules_a_foul(browser, data, out):
    run(begin_day(data, count=1), out)
    with serving(out) as server, reading(browser, server.url, **TABLET) as reader:
        page = reader.page
        reader.open("")  # one car is too few for a study, so this is the front page
        assert reader.text("nav [aria-current]") == "Test day"
        assert "Valid: run 1 of its case" in reader.text("#last-verdict")
        assert reader.text("#next-run h2") == "Lit · CPF AEBS · 30 km/h Run 2"
        assert "0.00 / 55" in reader.text("#outlook")  # the unlit runs are owed too

        runs.write(data, "cold.parquet", avoided(1, brake_temp_c=20.0))
        put(data, "telemetry/cut.parquet", "not Parquet")
        run(data, out)
        expect(page.locator("#last-verdict")).to_contain_text(
            "Brake temperature: 20 °C; allowed 65 to 100 °C."
        )
        assert "telemetry/cut.parquet" in reader.text("#late-reject")
        assert reader.text("#day-grid td.next .tries") == "○F"
        assert reader.below_the_fold(ON_ONE_SCREEN) == []

        reader.follow("#last-verdict a")
        page.click("summary:text('Review this run')")
        page.fill("#review-reason", 'probe was loose, "cold" is wrong')
        page.fill("#review-reviewer", "=lead")
        page.fill("#review-reviewed_on", "2023-09-02")
        page.fill("#review-video", "videos/cold.mp4")
        put(data, "reviews.csv", page.locator("#review-row").text_content() + "\n")
        reviewed = only(run(data, out).table("runs"), run_id="cold")
        assert (reviewed["status"], reviewed["measured_status"]) == ("valid", "foul")
        told = 'Accepted by =lead on 2023-09-02: probe was loose, "cold" is wrong'
        expect(page.locator(".callout")).to_contain_text(told)
        assert page.input_value("#review-reviewer") == "=lead"  # what was typed outlives the update

        reader.follow("nav a[href*=day]")
        assert told in reader.text("#last-verdict")
        assert "As measured: Foul" in reader.text("#last-verdict")
        assert "telemetry/cut.parquet" in reader.text("#late-reject")  # nobody has dealt with it
        assert reader.text("#next-run h2") == "Lit · CPF AEBS · 40 km/h Run 1"
        assert "Passed: not driven, and counted as avoided" in reader.text("#next-run")
        assert "2.00 / 55" in reader.text("#outlook")  # lit CPF at 30 km/h is 1 point for each system


@pytest.mark.parametrize("lang", ["en", "ja"])
def test_each_protocols_grid_fits_one_screen(browser, simulated, lang):
    with reading(browser, on_disk(simulated), **LAPTOP) as reader:
        reader.open("day", lang=lang)
        choices = reader.page.locator("#filter-of option").evaluate_all("all => all.map(one => one.value)")
        for choice in {choice.split(":")[0]: choice for choice in choices[1:]}.values():
            reader.choose("of", choice)
            assert not reader.leaks()
            for screen in (LAPTOP, TABLET, {"viewport": {"width": 1024, "height": 700}}):
                reader.page.set_viewport_size(screen["viewport"])
                assert reader.below_the_fold(ON_ONE_SCREEN) == [], (choice, screen)


def test_repeats_lie_on_one_plot_that_zooms(reader):
    def shown_s():
        return reader.page.locator(".plot").evaluate("plot => plot.layout.xaxis.range")

    reader.open("vehicle", id="V1")
    reader.follow("td.mitigated a.result")
    speeds = [
        trace for trace in reader.traces("Repeats") if trace["mode"] == "lines" and "yaxis" not in trace
    ]
    assert [trace["name"] for trace in speeds] == ["r4 · △ 0.35", "r5 · △ 0.35"]
    assert {max(trace["y"]) for trace in speeds} == {50.2}
    reader.page.click("button:text-is('Braking')")
    # Braking begins 3.5 s after the start and contact comes 0.605 s later. The view adds 0.3 s on each side.
    assert shown_s() == pytest.approx([3.2, 4.405], abs=0.05)
    reader.page.click("button[aria-label='Zoom in']")
    assert shown_s() == pytest.approx([3.5, 4.1], abs=0.05)
    reader.page.click("button:text-is('Whole run')")
    assert shown_s() == pytest.approx([-0.7, 4.805], abs=0.05)


def test_the_plan_view_steps_through_time(reader):
    reader.open("runs")
    reader.follow("#runs a:text-is('r6')")
    assert reader.text("#plan-moment") == "At contact, 4.00 s"
    reader.page.locator("#plan-time").evaluate("s => { s.value -= 99; s.dispatchEvent(new Event('input')); }")
    reader.page.click("button[aria-label='One sample back']")
    assert reader.text("#plan-moment") == "3.00 s · 60.2 km/h · TTC 1.00 s"
    *_, bumper, box = reader.traces("Plan view")
    # One second before contact, the car is 60.2 / 3.6 m short and the dummy 5 / 3.6 m to the right.
    assert bumper["x"] == pytest.approx([-16.722] * 7, abs=0.005)
    assert (min(box["y"]), max(box["y"])) == pytest.approx((-1.389 - 0.3, -1.389 + 0.3), abs=0.005)


def test_each_run_of_a_recording_shows_where_it_lies(browser, tmp_path):
    data, out = tmp_path / "data", tmp_path / "out"
    put(data, "vehicles.csv", VEHICLES)
    log = runs.log("CPF", 30, brake_ttc_s=1.5, duration_s=200.0)
    # The logger ran for two minutes while the car stood, and for three more after it had stopped.
    waiting = {
        name: np.full(12_000, value[0]) for name, value in log.items() if isinstance(value, np.ndarray)
    }
    waiting |= {"time_s": np.arange(-12_000, 0) / 100, "vut_speed_kph": np.zeros(12_000)}
    runs.write(data, "evening.parquet", log | waiting, log)
    run(data, out, "--report")
    with reading(browser, on_disk(out)) as reader:
        reader.open("")
        reader.follow("#last-verdict a")
        assert "The run starts 2 min 1 s into a recording of 5 min 20 s." in reader.text()
        plot = reader.page.locator('.plot[aria-label^="Where in the recording"]')
        assert plot.evaluate("plot => plot.layout.shapes[0].x0") == pytest.approx(121 / 60, abs=0.001)
