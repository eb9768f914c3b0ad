"""Turn a recording into runs to measure, and rows that account for all the rest of it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from brakeline.errors import Reject
from brakeline.io.settings import Settings
from brakeline.io.source import Source
from brakeline.io.telemetry.describe import Described, zone_of
from brakeline.io.telemetry.ordering import WILD_TIME
from brakeline.io.telemetry.split import TOO_FEW_SAMPLES
from brakeline.measure.measurements import JOINED, origin, rejected
from brakeline.measure.recordings.approaches import STEADY_FOR_S, Cut, approaches_among
from brakeline.measure.recordings.matching import (
    Doubt,
    cut_for,
    is_at_speed,
    match_by_speed,
    match_by_time,
)
from brakeline.measure.recordings.plan import WITHIN_S, ExpectedRun
from brakeline.measure.recordings.recording import BOTH, TARGET, VEHICLE, Recording, Row
from brakeline.measure.recordings.rigs import between_range_updates
from brakeline.measure.recordings.suggest import (
    Pass,
    find_passes,
    first_of,
    nominal_kph,
    suggest,
    toward_the_target,
)
from brakeline.measure.recordings.targets import joined_target_facts
from brakeline.measure.recordings.wording import (
    NO_APPROACH,
    NO_TARGET,
    TARGET_WITHOUT_CLOCK,
    UNUSED_TARGET,
    Wording,
)
from brakeline.messages import joined, message
from brakeline.model.channels import TARGET_RANGE
from brakeline.model.facts.fact import USER_PREFIX
from brakeline.model.user_columns import VARIES

_BEFORE_THE_START_S = 0.3  # a flaw this near bears on the run, through the filter


class Run(NamedTuple):
    """A run that is ready to be measured."""

    described: Described
    cut: Cut


class Runs(NamedTuple):
    """All that a recording gives."""

    runs: list[Run]
    rows: list[Row]  # rejects and notices


def runs_of(recording: Recording, settings: Settings, has_ended: Callable[[Cut], bool] | None = None) -> Runs:
    """Find a recording's runs. With `has_ended` it still grows, and what is not over yet is left out."""
    return _Sorter(recording, settings, has_ended).sort()


def extent_columns(recording: Recording) -> Row:
    """Give the columns by which recordings that belong together are found."""
    extent, (run, _, own, _) = recording.extent, recording.plan.whole
    if recording.holds is None or not extent.sample_count:
        return {}
    zero_s = recording.plan.zero_s
    # With absolute time, a run log may name one run in each of several files that are one recording.
    names_it = run if zero_s is None else own
    is_named = "run_id" in own or (zero_s is None and not run.get("named_by_file", True))
    started_at = run.get("started_at") if "started_at" in names_it else None
    return {
        "extent_holds": recording.holds,
        "extent_absolute": zero_s is not None,
        "extent_from_s": extent.from_s + (zero_s or 0.0),
        "extent_to_s": extent.to_s + (zero_s or 0.0),
        "extent_from_x_m": extent.from_x_m,
        "extent_to_x_m": extent.to_x_m,
        "extent_track": run.get("track", recording.recorded.log.track),
        "extent_vehicle": run.get("vehicle_id"),
        "extent_run": run.get("run_id") if is_named else None,
        "extent_started_s": started_at.timestamp() if started_at else None,
    }


class _Sorter:
    """Sorts what one recording holds into runs, rejects and notices."""

    def __init__(
        self, recording: Recording, settings: Settings, has_ended: Callable[[Cut], bool] | None
    ) -> None:
        self.recording, self.settings, self.has_ended = recording, settings, has_ended
        self.plan, self.wording = recording.plan, Wording(recording, settings)
        # Rows of a joined recording do not stand for any one file, so they have no extent.
        self.common = origin(recording.recorded.log.source) | (
            {} if recording.parts else extent_columns(recording)
        )
        self.found = Runs([], [])
        self.wild = sorted(flaw for flaw in recording.flaws if flaw.reason == WILD_TIME)
        self.flaws = [flaw for flaw in recording.flaws if flaw.reason != WILD_TIME]
        self.harmless_flaws = list(self.flaws)

    def sort(self) -> Runs:
        recording, whole = self.recording, self.plan.whole
        if recording.holds == TARGET and self.plan.zero_s is not None:
            self._note("unused_target_log", UNUSED_TARGET)
        elif fault := self._fault():
            if not (self.has_ended and fault is TOO_FEW_SAMPLES):
                self._reject(whole.run, fault)
        else:
            if self.plan.is_session:
                self._by_time()
            else:
                self._by_speed()
            if flaws := self.harmless_flaws:
                when = self.wording.when(flaws[0].from_s)
                self._note(
                    "faulty_samples",
                    message(
                        "Faulty samples outside the runs are left out, in {count} places from {when}. "
                        "{cause}",
                        count=len(flaws),
                        when=when,
                        cause=flaws[0].message,
                    ),
                )
            for text in self.wording.wild_times(self.wild):
                self._note(WILD_TIME, text)
        if self.has_ended:
            self._account_for_the_rest()
        return self.found

    def _account_for_the_rest(self) -> None:
        """Give a growing recording a row, which holds the run-log rows that may yet be driven."""
        last_s = self.recording.extent.to_s
        ahead = [
            one for one in self.plan.wanted if one.due_s is None or not last_s > one.due_s + 2 * WITHIN_S
        ]
        keys = [key for wanted in ahead for key in wanted.description.run.get("runlog_rows", ())]
        self.found.rows.append(self.common | {"notice": JOINED, "runlog_rows": keys})

    def _fault(self) -> Reject | None:
        recording, plan = self.recording, self.plan
        if recording.holds == TARGET:
            return TARGET_WITHOUT_CLOCK
        if recording.holds == VEHICLE and plan.zero_s is not None:
            return NO_TARGET
        if fault := plan.whole.fault if recording.holds == BOTH else plan.wanted[0].description.fault:
            return fault
        return recording.fault or (TOO_FEW_SAMPLES if recording.extent.sample_count < 2 else None)

    def _by_speed(self) -> None:
        (wanted,) = self.plan.wanted
        ((search, cuts),) = self.recording.cuts.items()
        if self.has_ended:
            cuts = [c for c in cuts if self.has_ended(c) and (c.is_approach or is_at_speed(c, wanted))]
        approaches = toward_the_target(approaches_among(cuts), search.course)
        fitting = match_by_speed(approaches, cuts, wanted)
        if len(fitting) > 1:
            self._reject(wanted.description.run, self.wording.several(fitting, wanted))
        elif fitting:
            (cut,) = fitting
            self._add_run(wanted, cut, approaches.index(cut) + 1 if approaches else None)
            if others := [other for other in approaches if other is not cut]:
                self._note(
                    "other_approach",
                    message(
                        "The run is the approach at {approach}. Other approaches are left out, as they are "
                        "not at its test speed: {others}.",
                        approach=self.wording.listed([cut]),
                        others=self.wording.listed(others),
                    ),
                )
        elif self.has_ended:
            return
        elif self.recording.whole:
            self._add_run(wanted, self.recording.whole, None)
        else:
            self._reject(wanted.description.run, NO_APPROACH)

    def _by_time(self) -> None:
        rows, recording = self.plan.wanted, self.recording
        passes = find_passes(recording.cuts, [wanted.search for wanted in rows if wanted.search])
        if self.has_ended:
            passes = [one for one in passes if any(map(self.has_ended, one.values()))]
        sure, doubts = match_by_time(rows, passes, recording.extent.to_s if self.has_ended else None)
        for row, number in sure.items():
            wanted, cut = rows[row], cut_for(rows[row], passes[number])
            if wanted.description.fault:
                self._reject(wanted.description.run, wanted.description.fault, cut)
            elif not self.has_ended or self.has_ended(cut):
                self._add_run(wanted, cut, number + 1)
        for doubt in doubts:
            self._reject_doubt(doubt, passes)
        taken = {*sure.values(), *(number for doubt in doubts for number in doubt.passes)}
        for number, one in enumerate(passes):
            if number not in taken:
                self._reject_undescribed(one)
        if not passes and not self.has_ended:
            self._explain_no_approach()

    def _explain_no_approach(self) -> None:
        """Give the faults that kept approaches from being found, or else say that there is none."""
        faulty = [one.description for one in self.plan.wanted if one.description.fault]
        if lasting := [flaw for flaw in self.flaws if flaw.to_s - flaw.from_s > STEADY_FOR_S]:
            self._reject(self.plan.whole.run, Reject(lasting[0].reason, lasting[0].message))
            self.harmless_flaws = []
        elif len(faulty) == len(self.plan.wanted):
            for run, fault, *_ in faulty:
                self._reject(run, fault or NO_APPROACH)
        else:
            self._note(
                "no_approach",
                message(
                    "The recording holds no approach, so none of its run-log rows is used. Check the "
                    "scenarios, the crossing line, and the units and origin in the track's profile."
                ),
            )

    def _reject_doubt(self, doubt: Doubt, passes: Sequence[Pass]) -> None:
        runs = [self.plan.wanted[row].description.run for row in doubt.rows]
        cuts = [first_of(passes[number]) for number in doubt.passes]
        zone = zone_of(runs[0].get("track"), self.settings)
        named = ", ".join(f"{run['run_id']} ({run['started_at'].astimezone(zone):%T})" for run in runs)
        text = message(
            "The run log's times leave in doubt which approach is which run. The rows: {named}. The "
            "approaches: {cuts}. Give each approach one row, with its time to the second.",
            named=named,
            cuts=self.wording.listed(cuts),
        )
        used = [key for run in runs for key in run.get("runlog_rows", ())]
        self._reject(runs[0] | {"runlog_rows": used}, Reject("ambiguous", text), cuts[0])

    def _reject_undescribed(self, one: Pass) -> None:
        described = {wanted.search for wanted in self.plan.wanted}
        cut = next((cut for search, cut in one.items() if search in described), first_of(one))
        file, when = self._source_at(cut).name.rpartition("/")[2], self.wording.when(cut.start_s)
        scenarios = joined(suggest(one, self.settings.rules).scenarios, " or ") or "?"
        text = message(
            "No run-log row describes the approach at {approach}. Add a row with file {file}, started_at "
            "{when}, test_speed_kph {speed_kph} and scenario {scenarios}. If it was no test, give the "
            "row a foul_reason.",
            approach=self.wording.listed([cut]),
            file=file,
            when=when,
            speed_kph=nominal_kph(cut.speed_kph),
            scenarios=scenarios,
        )
        run = self.plan.whole.run | {"started_at": self.wording.moment(cut.start_s), "runlog_rows": None}
        self._reject(run, Reject("undescribed", text), cut)

    def _add_run(self, wanted: ExpectedRun, cut: Cut, number: int | None) -> None:
        recording, run = self.recording, wanted.description.run
        from_s = cut.start_s - _BEFORE_THE_START_S
        if wanted.search and not wanted.search.course.is_straight:
            from_s = float(cut["time_s"][0])
        if flaws := [flaw for flaw in self.flaws if flaw.to_s >= from_s and flaw.from_s <= cut.over_s]:
            self.harmless_flaws = [flaw for flaw in self.harmless_flaws if flaw not in flaws]
            self._reject(run, Reject(flaws[0].reason, flaws[0].message), cut)
            return
        described = self.common | run
        described["approach_number"] = number
        for flaw in self.wild:
            if flaw.to_s >= cut.start_s and flaw.from_s <= cut.over_s:
                described.setdefault("wild_time_s", flaw.from_s if flaw.from_s >= cut.start_s else flaw.to_s)
        described["recording_offset_s"] = -recording.extent.from_s  # measuring adds the start to it
        described["recording_length_s"] = round(recording.extent.to_s - recording.extent.from_s, 3)
        if recording.parts:
            source = self._source_at(cut)
            near = [
                p
                for p in (*recording.parts, *recording.targets)
                if p.from_s <= cut.over_s and p.to_s >= from_s
            ]
            others = dict.fromkeys(part.source.name for part in near if part.source != source)
            described |= origin(source) | {"joined_sources": ";".join(others) or None}
        if TARGET_RANGE[0] in cut.channels:
            cut, described["target_rate_hz"] = between_range_updates(cut)
        if recording.targets and wanted.search:
            facts, doubt = joined_target_facts(cut, wanted.search.course, run, self.settings.rules)
            described |= facts
            if doubt:
                self._note("clocks_disagree", doubt, cut)
        if self.settings.kept:
            self._blank_what_varies(described, cut)
        self.found.runs.append(Run(described, cut))

    def _blank_what_varies(self, described: Described, cut: Cut) -> None:
        for name in self.settings.kept:
            if described.get(USER_PREFIX + name) == VARIES:
                del described[USER_PREFIX + name]
                text = message(
                    "The kept column {name} has several values in the recording or the run-log rows of run "
                    "{run_id}, so it is null. Give it one value, or let a metric ask for it as a channel.",
                    name=name,
                    run_id=described["run_id"],
                )
                self._note("varying_column", text, cut)

    def _reject(self, run: Described, reject: Reject, cut: Cut | None = None) -> None:
        where = origin(self._source_at(cut)) if cut else {}
        self.found.rows.append(self.common | run | where | rejected(reject) | {"digest": None})

    def _note(self, kind: str, text: str, cut: Cut | None = None) -> None:
        where = origin(self._source_at(cut)) if cut else {}
        self.found.rows.append(self.common | where | {"notice": kind, "message": text})

    def _source_at(self, cut: Cut) -> Source:
        begun = [part.source for part in self.recording.parts if part.from_s <= cut.start_s]
        return begun[-1] if begun else self.recording.recorded.log.source
