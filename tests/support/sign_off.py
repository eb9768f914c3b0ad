"""A small programme of result sheets whose scores can be worked out by hand, and reviews of it."""

from tests.support.jobs import SHEET_HEADER, put

REVIEW_HEADER = "vehicle_id,run_id,decision,reason,reviewer,reviewed_on,outcome,impact_speed_kph,video\n"
CAR_SPEEDS_KPH = {"CCRs": range(10, 55, 5), "CCRm": range(35, 65, 5)}
FINISHED_POINTS = 15.5  # AEBS, by table 2 of the scoring draft: 11.5 for CCRs and 4 for CCRm


def finished_car(vehicle_id):
    """Rows of a car that avoids everything under the single-run edition. Run ids are like `CCRs40`."""
    cases = [(scenario, "AEBS", kph) for scenario, speeds in CAR_SPEEDS_KPH.items() for kph in speeds]
    return "".join(
        f"{vehicle_id},car,,{scenario},{system},{kph},,1,2020-06-01,○,,,{scenario}{kph}\n"
        for scenario, system, kph in [*cases, ("CCRs", "FCWS", 55), ("CCRs", "FCWS", 60)]
    )


def put_results(data, rows, name="results/car.csv"):
    put(data, name, SHEET_HEADER.replace("\n", ",run_id\n") + rows)


def put_reviews(data, *rows):
    put(data, "reviews.csv", REVIEW_HEADER + "".join(f"{row}\n" for row in rows))
