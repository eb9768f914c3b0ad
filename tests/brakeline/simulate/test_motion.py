from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.simulate.motion import Motion, Ramp, stronger_of

ramps = st.builds(Ramp, st.floats(0, 3), st.floats(0.1, 1), st.floats(1, 10))


def test_stop_matches_the_textbook_distance():
    # v t0 + v²/2a + v T/2 - a T²/24 = 20 + 25 + 4 - 0.0533
    motion = Motion(20.0, (Ramp(1.0, 0.4, 8.0),))
    distance, speed, accel = motion.at(np.array([9.0]))
    assert motion.time_at(0) == pytest.approx(1 + 0.2 + 20 / 8)
    assert (distance[0], speed[0], accel[0]) == pytest.approx((48.94667, 0, 0), abs=1e-5)


def test_an_unbraked_car_never_stops():
    assert Motion(10.0).time_at(0) == inf


def test_a_weaker_later_demand_adds_nothing():
    assert stronger_of(Ramp(2, 0.2, 4), Ramp(1, 0.3, 9)) == (Ramp(1, 0.3, 9),)
    assert stronger_of(Ramp(1, 0.2, 4), Ramp(2, 0.4, 8)) == (Ramp(1, 0.2, 4), Ramp(2, 0.2, 4))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(1, 20), ramps, ramps)
def test_position_speed_and_acceleration_agree(speed_mps, first, second):
    time_s = np.arange(0, 25, 0.001)
    distance, speed, accel = Motion(speed_mps, stronger_of(first, second)).at(time_s)
    assert np.trapezoid(speed, time_s) == pytest.approx(distance[-1], abs=0.001)
    assert np.trapezoid(accel, time_s) == pytest.approx(-speed_mps, abs=0.01)
    assert speed.min() > -1e-9
