"""The test crew: it climbs each ladder as the methods prescribe, and repeats what does not count."""

from dataclasses import dataclass, replace

import numpy as np

from brakeline.model.case import AEBS, AVOIDED, FCWS, NOT_ACTIVATED, SYSTEMS, Case
from brakeline.model.rules.model import Edition, PartialTests
from brakeline.simulate.drive import Drive, drive, pick_mishap
from brakeline.simulate.fleet import Car

_MISHAP_SHARE = 0.05
_DRIVEN, _CREDITED, _COPIED = "driven", "credited", "copied from AEBS"


@dataclass(frozen=True)
class _Finding:
    """What the crew writes down for a case."""

    avoided: bool
    reduction_kph: float
    rate: float
    source: str = _DRIVEN
    ends_ladder: bool = False
    settles_fcws: bool = True


class Crew:
    """Drives one assessment. `drives` holds its runs in order, `predata` what the maker promised."""

    def __init__(self, car: Car, edition: Edition, rng: np.random.Generator) -> None:
        assert edition.scoring
        self._car, self._edition, self._scoring, self._rng = car, edition, edition.scoring, rng
        self._findings: dict[Case, _Finding] = {}
        self.drives: list[Drive] = []
        self.predata: dict[Case, float] = {}

    def assess(self) -> None:
        """Drive every ladder, and then the partial tests."""
        vehicle, edition = self._car.vehicle, self._edition
        systems = SYSTEMS if vehicle.has_fcws and not vehicle.fcws_same_as_aebs else (AEBS,)
        for (_, scenario, system), ladder in edition.ladders.items():
            if system in systems:
                declared = [
                    case for case in ladder if vehicle.declares(scenario, system, case.test_speed_kph)
                ]
                self._climb(declared, edition.scenarios[scenario].may_pass)
        if partial := edition.partial_tests:
            for (_, scenario, system), ladder in edition.ladders.items():
                if system in systems and edition.variants(scenario):
                    self._drive_partial_tests(partial, ladder)

    def _climb(self, ladder: list[Case], may_pass: bool) -> None:
        for rung, case in enumerate(ladder):
            if may_pass and 0 < rung < len(ladder) - 1 and self._jump(*ladder[rung - 1 : rung + 2]):
                self._findings[case] = _Finding(True, case.test_speed_kph, 1.0, _CREDITED)
            elif self._find(case).ends_ladder:
                return

    def _jump(self, below: Case, skipped: Case, above: Case) -> bool:
        """Try the speed above first, where the method allows. Tell whether that passes the skipped one."""
        if skipped in self._findings or not self._findings[below].avoided:
            return False
        given, landing = self._without_driving(skipped), self._without_driving(above)
        if given and (given.avoided or given.ends_ladder):
            return False
        if landing and (landing.source == _COPIED or self._findings[below].source == _COPIED):
            return False
        return self._find(above).avoided

    def _drive_partial_tests(self, partial: PartialTests, ladder: tuple[Case, ...]) -> None:
        by_loss = [ladder[0].at(speed) for speed in partial.social_loss_order_kph]
        found = {case: self._findings[case] for case in by_loss if case in self._findings}
        effective = (case for case in found if found[case].reduction_kph >= partial.min_reduction_kph)
        base = next(effective, None) or max(found, key=lambda case: found[case].rate)
        for name, variant in self._edition.variants(base.scenario).items():
            case = base.with_variant(name)
            if variant.passed_if_base_avoided and found[base].avoided and found[base].source != _COPIED:
                self._findings[case] = _Finding(True, base.test_speed_kph, 1.0, _CREDITED)
            else:
                self._find(case)

    def _find(self, case: Case) -> _Finding:
        if case not in self._findings:
            self._findings[case] = self._without_driving(case) or self._drive_case(case)
        return self._findings[case]

    def _without_driving(self, case: Case) -> _Finding | None:
        credit = self._edition.regulation if self._car.vehicle.un_r152_02 else None
        if credit and case.scenario == credit.scenario and case.test_speed_kph in credit.speeds_kph:
            return _Finding(True, case.test_speed_kph, 1.0, _CREDITED)
        aebs = self._findings.get(case._replace(system=AEBS))
        if case.system == FCWS and aebs and aebs.settles_fcws:
            return replace(aebs, source=_COPIED)
        return None

    def _drive_case(self, case: Case) -> _Finding:
        if self._car.gives_predata:
            self.predata[case] = self._promise(case)
        runs = [self._valid_run(case)]
        if self._needs_repeats(runs[0]):
            runs.append(self._valid_run(case))
            outcomes = {run.result.outcome for run in runs}
            if outcomes not in ({AVOIDED}, {NOT_ACTIVATED}) and self._hard_impacts(runs) < 2:
                runs.append(self._valid_run(case))
        median = sorted((run.result for run in runs), key=lambda result: result.rate)[(len(runs) - 1) // 2]
        avoided = median.outcome == AVOIDED
        leads_s = [run.warning_lead_s for run in runs if run.result.outcome != AVOIDED]
        return _Finding(
            avoided,
            median.reduction_kph,
            median.rate,
            ends_ladder=self._hard_impacts(runs) >= 2,
            settles_fcws=avoided or max(leads_s) <= self._scoring.warning_lead_s,
        )

    def _promise(self, case: Case) -> float:
        """The maker's own run, on a good day."""
        steady = replace(self._car.character, lapse_share=0.0, scatter_s=0.02)
        result = drive(replace(self._car, character=steady), self._edition, case, None, self._rng).result
        if result.outcome == AVOIDED:
            return self._edition.scenarios[case.scenario].closing_speed_kph(case.test_speed_kph)
        return round(result.reduction_kph, 1)

    def _needs_repeats(self, first: Drive) -> bool:
        if self._scoring.repeats == "single_with_retest":
            return self._off_promise_kph(first) >= self._scoring.retest_kph
        return self._scoring.repeats == "median_of_three"

    def _off_promise_kph(self, run: Drive) -> float:
        return abs(run.result.reduction_kph - self.predata.get(run.case, run.result.reduction_kph))

    def _hard_impacts(self, runs: list[Drive]) -> int:
        return sum((run.result.impact_kph or 0) >= self._scoring.stop_impact_kph for run in runs)

    def _valid_run(self, case: Case) -> Drive:
        while self._rng.random() < _MISHAP_SHARE:
            self._run(case, pick_mishap(self._edition.scenarios[case.scenario], case, self._rng))
        return self._run(case, None)

    def _run(self, case: Case, mishap: str | None) -> Drive:
        while self._on_a_threshold(run := drive(self._car, self._edition, case, mishap, self._rng)):
            pass
        self.drives.append(run)
        return run

    def _on_a_threshold(self, run: Drive) -> bool:
        """The crew decides on exact values, the pipeline on noisy ones. Such a run could part them."""
        result, scoring, partial = run.result, self._scoring, self._edition.partial_tests
        if result.grazing or abs(self._off_promise_kph(run) - scoring.retest_kph) < 0.2:
            return True
        return result.impact_kph is not None and (
            abs(result.impact_kph - scoring.stop_impact_kph) < 0.15
            or 0 < result.reduction_kph < 0.5
            or (partial is not None and abs(result.reduction_kph - partial.min_reduction_kph) < 0.2)
            or abs(run.warning_lead_s - scoring.warning_lead_s) < 0.02
        )
