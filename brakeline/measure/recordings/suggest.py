"""Tell from the target's motion which scenario an approach was."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from brakeline.measure.cut import Cut
from brakeline.measure.geometry.interface import Course
from brakeline.measure.recordings.approaches import approaches_among
from brakeline.measure.recordings.plan import Search
from brakeline.model.rules.book import RuleBook

Pass = dict[Search, Cut]  # one drive toward the target, as each search sees it

_ONE_PASS_S = 20.0
_LIKE_KPH = 1.5


class Suggestion(NamedTuple):
    """What the target's motion says about an approach. It cannot show an obstruction or the lighting."""

    scenarios: list[str]
    descriptors: dict[str, object]  # of the first of them


def target_fits(cut: Cut, course: Course) -> bool:
    """Tell whether the target is where the course expects it."""
    return course.geometry.target_fits(cut, course)


def find_passes(cuts: Mapping[Search, Sequence[Cut]], described: Sequence[Search]) -> list[Pass]:
    """Group the approaches that different searches have found into passes, in time order.

    An approach counts if the target is where its search expects it, or if all the described runs are of
    its kind, so that it cannot be a run of another kind seen wrongly.
    """
    kinds = {search.course.geometry for search in described}
    found = [
        (cut, search)
        for search, own in cuts.items()
        for cut in toward_the_target(approaches_among(own), search.course)
        if (len(kinds) == 1 and search in described) or target_fits(cut, search.course)
    ]
    passes: list[Pass] = []
    for cut, search in sorted(found, key=lambda pair: pair[0].start_s):
        if passes and search not in passes[-1] and cut.start_s - first_of(passes[-1]).start_s <= _ONE_PASS_S:
            passes[-1][search] = cut
        else:
            passes.append({search: cut})
    return passes


def toward_the_target(approaches: list[Cut], course: Course) -> list[Cut]:
    """Leave out a false-reaction recording's way back, which passes the target too."""
    if course.is_straight:
        return approaches
    along_x = [cut for cut in approaches if cut.at_start("target_x_m") > cut.at_start("vut_x_m")]
    return along_x or approaches


def first_of(one: Pass) -> Cut:
    """Give the earliest cut of a pass."""
    return next(iter(one.values()))


def suggest(one: Pass, rules: RuleBook) -> Suggestion:
    """Suggest the scenarios whose target moves as this one does."""
    for search, cut in one.items():
        course = search.course
        if target_fits(cut, course) and (seen := course.geometry.sighting(cut, course)):
            found = _like(seen.approach, seen.target_kph, rules)
            return Suggestion(found.scenarios, found.descriptors | seen.descriptors)
    return Suggestion([], {})


def nominal_kph(speed_kph: float) -> int:
    """Give the test speed at which an approach was probably meant to be driven."""
    return 5 * round(speed_kph / 5)


def _like(approach: str, speed_kph: float, rules: RuleBook) -> Suggestion:
    options: list[tuple[float, str, dict[str, object]]] = []
    for protocol, editions in rules.editions.items():
        partials = [edition.partial_tests for edition in editions.values() if edition.partial_tests]
        for name, scenario in rules.scenarios(protocol).items():
            if scenario.approach == approach:
                case: dict[str, object] = {"protocol": protocol, "scenario": name}
                options.append((scenario.target_speed_kph, name, case))
                speeds = {
                    v.target_speed_kph for p in partials if p.scenario == name for v in p.variants.values()
                }
                options += [(kph, name, case | {"target_set_speed_kph": kph}) for kph in speeds if kph]
    nearest_kph = min((kph for kph, _, _ in options), key=lambda kph: abs(kph - speed_kph), default=np.nan)
    fitting = [
        option for option in options if option[0] == nearest_kph and abs(nearest_kph - speed_kph) <= _LIKE_KPH
    ]
    return Suggestion([name for _, name, _ in fitting], fitting[0][2] if fitting else {})
