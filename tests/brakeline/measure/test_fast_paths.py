"""Each vectorised routine against a plain version of the same thing."""

from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from brakeline.io.telemetry.grouping import find_runs
from brakeline.io.tracks.channels import widened
from brakeline.measure.contact import Shapes, contact_and_gap
from brakeline.measure.filtering import low_pass
from brakeline.measure.record import record
from brakeline.model.batch import Batch, Instant, Window, first_true
from brakeline.model.rounding import round_half_up
from brakeline.model.rules.approaches import Travel
from brakeline.model.rules.load import load_rules

quick = settings(max_examples=60, derandomize=True, deadline=None)


def test_the_batch_filter_is_scipys_filter():
    random = np.random.default_rng(0)
    lengths, rates_hz = np.array([700, 23, 1500, 701, 9000, 64]), np.array([100, 100, 200, 100, 1000, 50])
    values = random.normal(3, 1, lengths.sum())
    batch = Batch(pl.DataFrame(), {}, lengths)
    filtered = low_pass(batch, values, 1 / rates_hz, load_rules().editions["car"]["2016"].measuring)
    for first, last, rate_hz in zip(batch.first, batch.last, rates_hz, strict=True):
        plain = signal.sosfiltfilt(signal.butter(6, 10, fs=rate_hz, output="sos"), values[first : last + 1])
        np.testing.assert_allclose(filtered[first : last + 1], plain, atol=1e-10)


@quick
@given(st.lists(st.booleans(), min_size=1, max_size=30), st.data())
def test_first_true_and_window_extremes(mask, choose):
    ends = st.lists(st.integers(0, len(mask) - 1), min_size=4, max_size=4)
    begin, end = np.array(choose.draw(ends)), np.array(choose.draw(ends))
    spans = [range(a, b + 1) for a, b in zip(begin, end, strict=True)]
    plain = [next((i for i in span if mask[i]), -1) for span in spans]
    window = Window(begin, end)
    assert first_true(np.array(mask), begin, end).tolist() == plain
    assert window.first(np.array(mask)[window.index]).tolist() == plain
    values = np.cos(np.arange(len(mask)))
    np.testing.assert_array_equal(
        window.reduce(np.maximum, values[window.index]), [max(values[span], default=np.nan) for span in spans]
    )


@pytest.mark.parametrize("seed", range(30))
def test_contact_and_gap_against_dense_points(seed):
    random = np.random.default_rng(seed)
    bumper_x = -(np.abs(np.linspace(-1, 1, 7)) ** 2) * random.uniform(0, 0.4)
    bumper_y, heading = np.linspace(0.85, -0.85, 7), np.radians(random.uniform(-8, 8))
    start_y, drift = random.uniform(-2.5, 2.5), random.uniform(-0.04, 0.04)

    def nose(step):
        return -3 + 0.15 * step, start_y + drift * step

    steps = np.arange(41.0)
    channels = dict(zip(("vut_x_m", "vut_y_m"), nose(steps), strict=True))
    channels |= {
        "time_s": steps,
        "target_speed_kph": 0 * steps,
        "target_x_m": 0 * steps,
        "target_y_m": 0 * steps,
        "vut_heading_deg": 0 * steps + np.degrees(heading),
    }
    shapes = Shapes(
        Batch(pl.DataFrame(), channels, np.array([41])),
        bumper_x[None],
        bumper_y[None],
        np.array([0.25]),
        np.array([0.3]),
        Travel(1.0, 0.0),
    )
    contact, gap_m = contact_and_gap(shapes, Instant.on(np.array([0])), Instant.on(np.array([40])))

    along = np.linspace(0, 6, 1201)
    x, y = np.interp(along, range(7), bumper_x), np.interp(along, range(7), bumper_y)
    x, y = x * np.cos(heading) - y * np.sin(heading), x * np.sin(heading) + y * np.cos(heading)
    fine = np.linspace(0, 40, 2001)
    nose_x, nose_y = nose(fine[:, None])
    apart_m = np.hypot(np.maximum(np.abs(nose_x + x) - 0.25, 0), np.maximum(np.abs(nose_y + y) - 0.3, 0)).min(
        axis=1
    )
    if apart_m.min() == 0:
        assert contact.of(steps)[0] == pytest.approx(fine[apart_m.argmin()], abs=0.03)
    else:
        assert not contact.found[0]
        assert gap_m[0] == pytest.approx(apart_m[::50].min(), abs=1e-3)


@quick
@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(0, 1)), min_size=1, max_size=30),
    st.sampled_from([pa.int8(), pa.int32(), pa.int64(), pa.float32(), pa.float64(), pa.string()]),
    st.booleans(),
)
def test_rows_are_grouped_as_a_loop_would_group_them(rows, kind, as_dictionary):
    run_ids, seconds = (pa.array([9, *values])[1:] for values in zip(*rows, strict=True))
    run_ids = run_ids.cast(kind).dictionary_encode() if as_dictionary else run_ids.cast(kind)
    _, run, faults = find_runs(
        {"run_id": run_ids, "started_at": seconds.cast(pa.timestamp("s"))}, [len(rows)]
    )
    in_order_of_appearance = list(dict.fromkeys(rows))
    assert run.tolist() == [in_order_of_appearance.index(row) for row in rows]
    assert not faults


def half_up(number, step):
    return Decimal(number).quantize(Decimal(step), ROUND_HALF_UP)


@quick
@given(st.integers(-200_000, 200_000))
def test_rounding_is_decimal(thousandths):
    text = str(Decimal(thousandths) / 1000)
    assert round_half_up(float(text), 2) == float(half_up(text, "0.01"))
    assert widened(np.array([float(np.float32(text))]))[0] == float(text)


def test_every_recorded_rate_is_that_of_decimal_arithmetic():
    pairs = [(initial, impact) for initial in range(100, 620, 3) for impact in range(0, initial, 7)]
    initial, impact = np.array(pairs).T / 10
    expected = [float(half_up(Decimal(a - b) / a, "0.01")) for a, b in pairs]
    assert record(initial, impact)["reduction_rate"].tolist() == expected


def test_speeds_are_rounded_before_they_are_subtracted():
    recorded = record(np.array([40.04, 40.0, 50.2]), np.array([34.95, 40.3, np.nan]))
    assert recorded["speed_reduction_kph"].tolist() == [5.0, 0.0, 50.2]
    assert recorded["reduction_rate"].tolist() == [0.13, 0.0, 1.0]  # 0.125 goes up
    assert recorded["initial_speed_kph"].tolist() == [40.0, 40.3, 50.2]
    assert recorded["outcome"].tolist() == ["mitigated", "not_activated", "avoided"]
