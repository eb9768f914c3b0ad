"""A page that stays open while jobs come and go."""

from playwright.sync_api import expect

from tests.brakeline.report.site.programmes import serving
from tests.brakeline.report.site.reader import on_disk, reading
from tests.support import runs
from tests.support.jobs import brakeline, put, run
from tests.support.track_day import avoided, begin_day, unbraked


def test_a_served_page_follows_releases_and_failures(browser, data, out):
    with serving(out) as server, reading(browser, server.url) as reader:
        page = reader.page
        page.goto(f"{server.url}#/runs?lang=en")
        expect(page.locator("h1")).to_have_text("Nothing is published yet")

        run(begin_day(data), out)
        expect(page.locator("#runs tbody tr")).to_have_count(2)
        page.click("#runs th button:text-is('Rate')")
        runs.write(data, "hit.parquet", unbraked(-5))
        run(data, out)
        expect(page.locator("#runs tbody tr")).to_have_count(3)
        assert reader.rows("#runs")[0][0] == "hit"  # the oldest, so the order by rate has lasted
        reader.follow("#runs a:text-is('hit')")
        assert reader.charts_drawn() >= 2

        put(data, "vehicles.csv", "no,such,columns\n1,2,3\n")
        assert brakeline("run", data, "--out", out) == 1
        expect(page.locator("#failures")).to_contain_text("Nightly job failed")
        assert "vehicles.csv" in reader.text("#failures")


def test_a_page_opened_from_disk_outlives_a_refresh(browser, data, out):
    begin_day(data, count=0)
    runs.write(data, "foul.parquet", avoided(0, brake_temp_c=20.0))
    run(data, out, "--report")
    with reading(browser, on_disk(out)) as reader:
        reader.open("overview")
        assert reader.text("h1") == "There is nothing to replay yet."
        reader.open("false-reaction")
        assert "no false-reaction run" in reader.text()

        runs.write(data, "new.parquet", avoided(1))
        run(data, out, "--report")
        reader.page.click("nav a[href*=runs]")
        expect(reader.page.locator("#runs tbody tr")).to_have_count(2)
        assert "ERR_FILE_NOT_FOUND" in reader.errors.pop()  # what told it to reload

        put(data, "vehicles.csv", "no,such,columns\n1,2,3\n")
        assert brakeline("run", data, "--out", out) == 1
        reader.page.reload()
        expect(reader.page.locator("#failures")).to_contain_text("Nightly job failed")

        for file in (out / "report" / "data").glob("quality.*"):
            file.unlink()
        reader.page.click("nav a[href*=quality]")
        expect(reader.page.locator("main")).to_contain_text("A file could not be loaded")
        # It missed the file, reloaded once, and missed it again.
        assert ["ERR_FILE_NOT_FOUND" in error for error in reader.errors] == [True, True]
        reader.errors.clear()
