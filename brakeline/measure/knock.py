"""Find a hit from the target's own movement.

Each position may be a few centimetres out, and a box that is pushed stays ahead of the bumper. The bumper
line may therefore never enter the box of a target that was plainly hit.
"""

import numpy as np
from scipy.ndimage import median_filter

from brakeline.measure.contact import Shapes
from brakeline.measure.geometry.interface import CollisionGeometry
from brakeline.measure.signals import Signals
from brakeline.messages import message
from brakeline.model.batch import KPH_PER_MPS, FactValues, Floats, Instant, Window
from brakeline.model.rules.model import Measuring

_COURSE_S = 1.5  # the target's own motion is learnt over this time,
_PLACE_S = 0.2  # and its latest place and speed over this one
_FORESEEN_S = 0.6  # for so long its own motion can be trusted to go on
_SMOOTHED_S = 0.05  # a shorter excursion is noise
_STIRRED_M = 0.01
_LONGEST_STEP_M = 0.2  # 72 km/h at 100 Hz
_ONSETS_PER_STEP = 8
# A target may give so much or so long before its position shows the knock.
_SOFT_TARGET_M, _SOFT_TARGET_S = 0.3, 0.1


def find_knock(
    signals: Signals,
    shapes: Shapes,
    start: Instant,
    until: Instant,
    contact: Instant,
    clearance_m: Floats,
    measuring: Measuring,
) -> Instant:
    """Return when the box began to be knocked along x, close to the bumper line and before any contact."""
    batch = signals.batch
    time_s, x_m = batch["time_s"], batch["target_x_m"]
    earlier = np.maximum(contact.index - signals.samples(_FORESEEN_S), batch.first)
    own_m = shapes.travel.x * batch["target_speed_kph"][earlier] / KPH_PER_MPS
    own_m *= time_s[contact.index] - time_s[earlier]
    stirred = x_m[contact.index] - x_m[earlier] - own_m > _STIRRED_M
    close = clearance_m <= measuring.knocked_within_m + _LONGEST_STEP_M
    until = contact.otherwise(until)
    index, fraction = start.index.copy(), np.full(len(batch), np.nan)
    for run in np.flatnonzero(start.found & np.where(contact.found, stirred, close)).tolist():
        onset = _onset(signals, shapes, run, start.index[run], until.index[run], measuring)
        if onset is not None:
            index[run], fraction[run] = onset
    knock = Instant(index, fraction)
    return knock.where(~knock.after(until))


def unmoved_target(
    signals: Signals, contact: Instant, geometry: CollisionGeometry, measuring: Measuring
) -> FactValues:
    """Tell where a target is knocked only well after contact, or a moving target ahead not at all.

    A target whose clock is late seems nearer than it is, and an avoidance then looks like this. Other targets
    may be thrown off a platform that goes on, so it means nothing if they never move.
    """
    batch = signals.batch
    time_s, x_m = batch["time_s"], batch["target_x_m"]
    before = np.maximum(contact.index - signals.samples(_PLACE_S), batch.first)
    own_mps = geometry.travel.x * batch["target_speed_kph"][before] / KPH_PER_MPS
    last = np.minimum(contact.index + signals.samples(_FORESEEN_S), batch.last)
    is_seen = contact.found & np.isnan(signals.gap_at_s("target_x_m", time_s[before], time_s[last]))
    after = Window(contact.index, np.where(is_seen, last, -1))
    own_m = after.each(x_m[before]) + after.each(own_mps) * (time_s[after.index] - after.each(time_s[before]))
    knocked = after.first(x_m[after.index] - own_m >= measuring.knocked_m)
    until = Window(after.begin, np.where(knocked < 0, after.end, knocked))
    depth_m = until.reduce(np.maximum, batch["vut_x_m"][until.index] - x_m[until.index])
    depth_m -= contact.of(batch["vut_x_m"]) - contact.of(x_m)
    late_s = time_s[knocked] - contact.of(time_s) - (signals.update_step_s - signals.step_s)
    is_late = (late_s > _SOFT_TARGET_S) & (depth_m > _SOFT_TARGET_M)
    must_move = geometry.is_pushed_along & (batch.number("target_set_speed_kph") > 0)
    unmoved = np.where(knocked < 0, must_move & (depth_m > measuring.position_doubt_m), is_late)
    details = np.full(len(batch), None)
    for run in np.flatnonzero(unmoved):
        details[run] = message(
            "The bumper line goes {depth:.2f} m into the box, and the target does not move. If the video "
            "shows no hit at that moment, a clock or a position is wrong.",
            depth=depth_m[run],
        )
    return {"unmoved_target": np.where(unmoved, 1.0, np.nan), "unmoved_target_detail": details}


def _onset(
    signals: Signals, shapes: Shapes, run: int, begin: int, end: int, measuring: Measuring
) -> tuple[int, float] | None:
    """Return the sample and the fraction of a step at which one run's knock begins."""
    batch, first = signals.batch, signals.batch.first[run]
    own = slice(first, batch.last[run] + 1)
    time_s, x_m, nose_m = batch["time_s"][own], batch["target_x_m"][own], batch["vut_x_m"][own]
    own_mps = shapes.travel.x * batch["target_speed_kph"][own] / KPH_PER_MPS

    def samples(duration_s: float) -> int:
        return int(np.clip(duration_s / signals.step_s[run], 2, len(time_s)))

    course, place = samples(_COURSE_S), samples(_PLACE_S)
    foreseen, smoothed = samples(_FORESEEN_S), samples(_SMOOTHED_S)
    begin, end = begin - first, end - first
    ahead_m = x_m - shapes.half_x_m[run] - nose_m
    near = ahead_m[begin : end + 1] <= measuring.knocked_within_m + _LONGEST_STEP_M
    if not near.any():
        return None
    for anchor in range(max(begin + int(near.argmax()) - 1, 2), end + 1, max(foreseen // 2, 1)):
        learnt = slice(max(anchor - course, 0), anchor + 1)
        latest = slice(max(anchor - place, 0), anchor + 1)
        since_s = time_s[learnt] - time_s[learnt].mean()
        # The positions give the mean motion, and the speed channel its latest change.
        mean_mps = since_s @ x_m[learnt] / (since_s @ since_s)
        speed_mps = mean_mps + own_mps[latest].mean() - own_mps[learnt].mean()
        seen = slice(latest.start, anchor + foreseen + 1)
        off_m = x_m[seen] - speed_mps * (time_s[seen] - time_s[anchor])
        calm = anchor + 1 - seen.start
        off_m -= off_m[:calm].mean()
        beyond = median_filter(off_m, smoothed | 1, mode="nearest")[calm:] >= measuring.knocked_m
        if beyond.any():
            rising = slice(seen.start, seen.start + calm + int(beyond.argmax()) + 2)
            gained = np.cumsum(batch["vut_speed_kph"][own][rising] / KPH_PER_MPS - speed_mps)
            at = seen.start + _bend(off_m[: len(gained)], gained, calm)
            sample, fraction = int(at), at % 1
            closed_m = nose_m[sample + 1] - nose_m[sample] - speed_mps * (time_s[sample + 1] - time_s[sample])
            gap_m = shapes.distance_m(np.array([first + sample]), np.array([run]))[0] - fraction * closed_m
            return (first + sample, fraction) if gap_m <= measuring.knocked_within_m else None
    return None


def _bend(off_m: Floats, gained: Floats, calm: int) -> float:
    """Return the sample, with its fraction, at which a level line begins to rise.

    The target then either flies off at an even speed, or is pushed along in proportion to what the vehicle
    has `gained` on it. The first `calm` samples show the noise.
    """
    samples = np.arange(max(calm - 3, 0), len(off_m))
    bends = np.linspace(samples[0], samples[-2], min((len(samples) - 2) * _ONSETS_PER_STEP + 1, 500))
    flying = samples - bends[:, None]
    pushed = gained[samples] - np.interp(bends, samples, gained[samples])[:, None]
    rises = np.maximum(np.concatenate([flying, pushed]), 0)
    fits = rises @ off_m[samples] / np.sqrt((rises**2).sum(axis=1) + 1e-12)
    # A soft target gathers speed gradually, so it leaves the noise before the fitted line does.
    last_calm = np.flatnonzero(off_m <= 3 * off_m[:calm].std() + 0.001)[-1]
    return float(min(bends[fits.argmax() % len(bends)], last_calm + 1))
