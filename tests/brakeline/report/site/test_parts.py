import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

import brakeline
from brakeline.messages import labels
from brakeline.model.facts.checks import CHECKS
from brakeline.model.tables.schema import messages_in
from brakeline.report.site.names import slug
from brakeline.report.site.payload import as_script
from brakeline.report.site.sentences import japanese_of
from brakeline.report.site.traces import NEWEST_RUNS, most_wanted_first, thinned
from brakeline.store.releases import open_release
from brakeline.study.strategies import STRATEGIES
from tests.brakeline.report.site.programmes import payload

seeded = settings(derandomize=True, deadline=None)


@seeded
@given(st.text(), st.text("aA1-_./ 車", max_size=4), st.text("aA1-_./ 車", max_size=4))
def test_a_file_name_is_safe_and_its_own_on_any_disk(text, one, other):
    assert re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9~-]{0,48}", slug(text))
    assert (slug(one).lower() == slug(other).lower()) == (one == other)


@seeded
@given(st.text())
def test_any_text_passes_through_a_data_file_inert(text):
    script = as_script({"rows": pl.DataFrame({"name": [f"</script>{text}"], "value": [float("nan")]})})
    assert script.isascii() and b"<" not in script
    assert payload(script)["rows"]["rows"] == [[f"</script>{text}", None]]


@seeded
@given(st.integers(0, 19_999), st.sampled_from([-1.0, 1.0]))
def test_thinning_a_fast_log_keeps_a_spike_of_one_sample(at, size):
    series = np.sin(np.arange(20_000) / 500) / 10
    series[at] = size
    kept = thinned(np.arange(20_000), [np.full(20_000, np.nan), series])
    assert at in kept and len(kept) <= 1502


def test_traces_go_to_the_newest_then_fouls_and_reviews_then_contacts():
    kinds = ["contact", "reviewed", "plain", "contact", "foul", "sheet", *["plain"] * NEWEST_RUNS]
    runs = pl.DataFrame(
        {
            "number": range(len(kinds)),
            "started_at": [datetime(2023, 1, 1) + timedelta(days=day) for day in range(len(kinds))],
            "status": ["foul" if kind == "foul" else "valid" for kind in kinds],
            "review": ["correct" if kind == "reviewed" else None for kind in kinds],
            "impact_time_s": [5.0 if kind == "contact" else None for kind in kinds],
            "attempt": [1 if kind == "sheet" else None for kind in kinds],
        }
    )
    assert most_wanted_first(runs)["number"].to_list() == [*range(len(kinds) - 1, 5, -1), 4, 1, 3, 0, 2]


def test_every_code_has_its_terms(by_hand):
    known, rules = labels(), open_release(by_hand).rules()
    source = "".join(path.read_text("utf-8") for path in Path(brakeline.__file__).parent.rglob("*.py"))
    assert known["check"].keys() >= CHECKS.keys()
    assert known["strategy"].keys() == STRATEGIES.keys()
    assert known["protocol"].keys() == rules.editions.keys()
    assert known["reject"].keys() >= set(re.findall(r'Reject\(\s*"(\w+)"', source))
    assert known["notice"].keys() >= set(re.findall(r'\bnote\(\s*"(\w+)"', source))
    assert known["strategy_rule"].keys() == STRATEGIES.keys()
    output_checks = open_release(by_hand).manifest["output_checks"]
    assert known["output_check"].keys() >= {check["column"] for check in output_checks}
    assert known["flag"].keys() >= set(re.findall(r'Flag\(\s*[\w.]+,\s*"(\w+)"', source))


def test_the_reasons_for_next_runs_have_their_japanese(by_hand, simulated):
    reasons = {
        text
        for out in (by_hand, simulated)
        for text in messages_in(open_release(out).table("next_runs"), "reason")
    }
    assert len(reasons) >= 3
    for reason in reasons:
        ((_, japanese),) = japanese_of([reason])
        assert not re.search("[a-z]{2,} [a-z]{2,}", japanese)
