"""The committee's page, for a fleet of result sheets whose every figure can be worked out by hand."""

import pytest

from tests.brakeline.report.site.reader import on_disk, reading
from tests.support.jobs import SHEET_HEADER, put, run

SPEEDS_KPH = (30, 40, 50, 60)  # 35, 45 and 55 are passed
AVOIDED = [("avoided", "")] * 2


def sheet_rows(vehicle_id, day, speeds_kph=SPEEDS_KPH, at_60=AVOIDED):
    for scenario in ("CPF", "CPFO"):
        for kph in speeds_kph:
            attempts = at_60 if (scenario, kph) == ("CPF", 60) else AVOIDED
            for attempt, (outcome, impact) in enumerate(attempts, 1):
                case = f"{vehicle_id},pedestrian_night,lit,{scenario},AEBS,{kph},base"
                yield f"{case},{attempt},{day},{outcome},{kph},{impact}\n"


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """Twelve cars of 2018, when only lit runs were driven. Eleven avoid everything and have pre-data.

    ODD has none. At CPF 60 km/h, worth 1.5 points, its first run does nothing and the next two avoid.
    HALF has driven only its lowest speed.
    """
    folder = tmp_path_factory.mktemp("fleet")
    good = [f"G{number:02}" for number in range(11)]
    rows = [row for vehicle_id in good for row in sheet_rows(vehicle_id, "2018-06-01")]
    rows += sheet_rows("ODD", "2018-07-01", at_60=[("not_activated", 60), *AVOIDED])
    rows += sheet_rows("HALF", "2018-08-01", speeds_kph=[30])
    predata = [
        f"{vehicle_id},pedestrian_night,lit,{scenario},AEBS,{kph},{kph}\n"
        for vehicle_id in good
        for scenario in ("CPF", "CPFO")
        for kph in SPEEDS_KPH
    ]
    header = "vehicle_id,protocol,lighting,scenario,system,test_speed_kph,speed_reduction_kph\n"
    put(folder, "data/vehicles.csv", "\n".join(["vehicle_id", *good, "ODD", "HALF"]))
    put(folder, "data/predata.csv", header + "".join(predata))
    put(folder, "data/results/sheet.csv", SHEET_HEADER + "".join(rows))
    run(folder / "data", folder / "out", "--report")
    return folder / "out"


def test_the_committee_reads_what_to_adopt_and_why_not_more(browser, fleet):
    with reading(browser, on_disk(fleet)) as reader:
        reader.open("")
        assert reader.text("nav [aria-current]") == "Overview"
        reader.follow(".hero a")
        # Now 11 x 16 + 17 = 193 runs. With one run where there is pre-data, 11 x 8 + 17 = 105.
        assert reader.text("h1").startswith(
            "On provisional points, adopt “One run with pre-data, else three”."
        )
        assert reader.page.locator(".hero dt").all_text_contents()[:3] == ["Saving", "Risk", "Noise"]
        # None outside among 12: 1 - 0.05 ** (1 / 12) = 22.1%.
        for words in (
            "It saves 45.6% of runs",
            "12 of 12 vehicles",
            "at most 23% of further",
            "unfinished: 1.",
        ):
            assert words in reader.text(".hero")
        # ODD leaves the tie of twelve.
        assert reader.rows("#places")[0] == ["One run per case", "points", "1 of 12", "11"]
        assert reader.rows("#by-predata") == [
            ["With pre-data", "50.0%", "11 / 11", "0.00 to 0.00"],
            ["Without pre-data", "52.9%", "0 / 1", "−1.50 to −1.50"],
        ]
        ((vehicle, _, case, error, cause, _),) = reader.rows("#outliers")
        assert (vehicle, case, error) == ("ODD Without pre-data", "Lit · CPF AEBS · 60 km/h", "−1.50")
        assert cause == "The first run gave 0.00 and the median 1.00. No pre-data called for a retest."
        # HALF has a fraction of the points, and must not lower its year.
        assert reader.rows("#years")[0][:6] == ["FY2018", "12", "1", "100.0%", "100.0%", "100.0%"]
        assert reader.traces("Scores by year")[0]["y"] == [100] * 12

        reader.follow("a.language")
        assert reader.text("h1").startswith("暫定配点では、「事前データ有は原則1回、無は3回」")
        reader.follow("#outliers a[href*=case]")
        assert [row[2][0] for row in reader.rows("#repeats")] == [*"×○○"]
