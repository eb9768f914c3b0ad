"""Keys tell rows apart whatever users call things."""

from datetime import UTC, datetime

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.model.tables.keys import with_keys
from brakeline.model.tables.runs import RUNS

RUN = {
    "vehicle_id": "V1",
    "protocol": "car",
    "scenario": "CCRs",
    "system": "AEBS",
    "test_speed_kph": 40.0,
    "variant": "base",
    "started_at": datetime(2020, 6, 1, 1, 2, 3, tzinfo=UTC),
    "run_id": "r1",
}


def keyed(*changes):
    return with_keys(
        RUNS, RUNS.conform_stored(pl.DataFrame([RUN | {"attempt": None} | one for one in changes]))
    )


def test_the_keys_are_these_in_every_version():
    rows = keyed({}, {"attempt": 2, "test_speed_kph": 42.5})
    assert rows.select("assessment_id", "score_id", "case_id", "run_key").rows() == [
        ("V1|car", "V1|car||AEBS", "V1|car||CCRs|AEBS|40|base", "V1|2020-06-01T01:02:03Z|r1"),
        ("V1|car", "V1|car||AEBS", "V1|car||CCRs|AEBS|42.5|base", "V1|car||CCRs|AEBS|42.5|base|2"),
    ]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.sets(
        st.tuples(st.text("a|\\", min_size=1, max_size=3), st.text("a|\\", min_size=1, max_size=3)),
        min_size=20,
    )
)
def test_different_names_give_different_keys(names):
    rows = keyed(*({"vehicle_id": vehicle_id, "protocol": protocol} for vehicle_id, protocol in names))
    assert rows["assessment_id"].n_unique() == rows["case_id"].n_unique() == len(names)
