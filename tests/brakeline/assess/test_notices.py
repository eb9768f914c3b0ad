from datetime import date

import pytest

from brakeline.assess.notices import notices_table, odd_dates
from tests.support.jobs import SHEET_HEADER, measure, put
from tests.support.runs import log, write


def sheet(data, day):
    put(data, "results/r.csv", f"{SHEET_HEADER}V1,bicycle,,CBF,AEBS,20,,1,{day},avoided,,\n")


# The first bicycle edition came into force on 2022-04-01.
@pytest.mark.parametrize(
    ("day", "said"),
    [("2019-06-04", "years before"), ("2021-06-05", None), ("2024-01-10", None), ("2024-01-11", "future")],
)
def test_odd_dates(data, day, said):
    sheet(data, day)
    measurements, settings = measure(data)
    notices = odd_dates(measurements, settings.rules, today=date(2024, 1, 10))
    assert [said in notice.message and day in notice.message for notice in notices] == [True] * bool(said)


def test_a_profile_that_no_log_uses_is_noted(data):
    write(data, "run.parquet", log(track="East"))
    sheet(data, "2023-06-05")
    for track in ("east", "west"):
        put(data, f"tracks/{track}.toml", "")
    notices = notices_table(*measure(data), ())
    assert notices.select("source", "kind").rows() == [("tracks/west.toml", "unused_profile")]
