"""Keep each file's own description where a logger began a new file for each run, without a break."""

import math
from collections.abc import Sequence
from dataclasses import replace

from brakeline.measure.recordings.approaches import Cut
from brakeline.measure.recordings.matching import is_at_speed
from brakeline.measure.recordings.plan import Plan, make_plan
from brakeline.measure.recordings.recording import BOTH, Recording
from brakeline.measure.recordings.streaming import RecordingBuffer


def share_out(buffer: RecordingBuffer, joined: Recording, alone: Sequence[Recording]) -> list[Recording]:
    """Split a joined recording among those of its files that each describe a run which starts in them.

    Each share keeps all the samples, so a run may still end in the next file. `alone` has each file's
    recording. If only the first describes a run, or the run log times the runs, there is one share.
    """
    if len(alone) < 2 or joined.extent.sample_count < 2 or joined.holds != BOTH:
        return [joined]
    plans = [_plan(buffer, joined, alone[number : number + 1]) for number in range(len(alone))]
    if any(plan.is_session for plan in plans):
        return [joined]
    begins_s = [part.from_s for part in joined.parts]
    found = [_cuts(buffer, *args) for args in zip(plans, begins_s, [*begins_s[1:], math.inf], strict=True)]
    owners = _owners(plans, found)
    if not owners or owners == [0] or (joined.plan.is_session and len(owners) < len(alone)):
        return [joined]
    shares = []
    for owner, following in zip(owners, [*owners[1:], len(alone)], strict=True):
        plan = _plan(buffer, joined, alone[owner:following])
        from_s = -math.inf if owner == owners[0] else begins_s[owner]
        cuts = _cuts(buffer, plan, from_s, begins_s[following] if following < len(alone) else math.inf)
        recorded = joined.recorded._replace(log=alone[owner].recorded.log)
        by_search = dict.fromkeys(plan.searches, cuts)
        shares.append(replace(joined, recorded=recorded, plan=plan, fault=alone[owner].fault, cuts=by_search))
    return shares


def _owners(plans: Sequence[Plan], found: Sequence[list[Cut]]) -> list[int]:
    """Give the files in which a run of their own starts."""
    at_speed = [
        any(is_at_speed(cut, p.wanted[0]) for cut in cuts) for p, cuts in zip(plans, found, strict=True)
    ]
    owners = [n for n, cuts in enumerate(found) if at_speed[n] or any(cut.is_approach for cut in cuts)]
    runs = [plan.whole.run for plan in plans]
    # Under one description, an approach at another speed is no run of its own.
    if len({runs[owner]["digest"] for owner in owners}) == 1:
        owners = [owner for owner in owners if at_speed[owner]] or owners[:1]
    names = {(run["named_by_file"] or run["run_id"], run["started_at"]) for run in (runs[o] for o in owners)}
    return owners if len(names) == len(owners) else []


def _plan(buffer: RecordingBuffer, joined: Recording, files: Sequence[Recording]) -> Plan:
    """Plan by what some of the files say, with the channels and the clock of all."""
    first = files[0]
    sources = [one.recorded.log.source for one in files]
    recorded = joined.recorded._replace(
        log=first.recorded.log, sources=sources, columns=first.recorded.columns
    )
    plan = make_plan(recorded, first.extent.from_s, first.extent.to_s, buffer.settings)
    return replace(plan, zero_s=joined.plan.zero_s)


def _cuts(buffer: RecordingBuffer, plan: Plan, from_s: float, until_s: float) -> list[Cut]:
    found = buffer.cuts(plan.searches).values()
    return [cut for cuts in found for cut in cuts if from_s <= cut.start_s < until_s]
