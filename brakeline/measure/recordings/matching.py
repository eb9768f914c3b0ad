"""Decide which approach is which run. Where there is doubt, nothing is decided."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from brakeline.measure.recordings.approaches import LEAST_SPEED_KPH, Cut
from brakeline.measure.recordings.plan import WITHIN_S, ExpectedRun
from brakeline.measure.recordings.suggest import Pass, first_of

T = TypeVar("T", bound=Hashable)

NEAR_KPH = 5.0  # from the test speed
# A second approach is a rival unless it is further from the row's time by this, and by half as much again.
_CLEARLY_FURTHER_S, _CLEARLY_FURTHER_THAN_A_MINUTE_S = 5.0, 30.0


class Doubt(NamedTuple):
    """Rows and passes that cannot be paired with certainty, by their places in their lists."""

    rows: list[int]
    passes: list[int]


def is_at_speed(cut: Cut, wanted: ExpectedRun) -> bool:
    """Tell whether the cut is driven at about the run's test speed."""
    return abs(cut.speed_kph - wanted.speed_kph) <= NEAR_KPH


def match_by_speed(approaches: list[Cut], others: Sequence[Cut], wanted: ExpectedRun) -> list[Cut]:
    """Give the cuts that a recording's one run may be. Without an approach it is the likeliest other cut."""
    if approaches:
        return [cut for cut in approaches if is_at_speed(cut, wanted)] or approaches
    return sorted(others, key=lambda cut: (not is_at_speed(cut, wanted), cut.speed_kph < LEAST_SPEED_KPH))[:1]


def match_by_time(
    rows: Sequence[ExpectedRun], passes: Sequence[Pass], now_s: float | None = None
) -> tuple[dict[int, int], list[Doubt]]:
    """Give the pass of each row that surely has one, and the doubts.

    `now_s` is the last time of a recording that still grows. A row that may yet get a nearer approach then
    takes none that another row is nearer to, or that is at another speed.
    """
    options = {row: near for row, wanted in enumerate(rows) if (near := _near(wanted, passes))}
    if now_s is not None:
        best_s: dict[int, float] = {}
        for (apart_s, number), *_ in options.values():
            best_s[number] = min(apart_s, best_s.get(number, apart_s))
        for row, ((apart_s, number), *_) in list(options.items()):
            wanted = rows[row]
            is_open = now_s < (wanted.due_s or 0.0) + apart_s + WITHIN_S
            fits = wanted.search is None or is_at_speed(cut_for(wanted, passes[number]), wanted)
            if is_open and (apart_s > best_s[number] or (not fits and apart_s > WITHIN_S / 3)):
                del options[row]
    claims = Counter(near[0][1] for near in options.values())
    sure, links = {}, []
    for row, ((apart_s, nearest), *others) in options.items():
        to_the_minute = rows[row].description.to_the_minute
        clearly_s = max(
            _CLEARLY_FURTHER_THAN_A_MINUTE_S if to_the_minute else _CLEARLY_FURTHER_S, apart_s / 2
        )
        rivals = [
            number for other_s, number in others if other_s - apart_s < clearly_s and number not in claims
        ]
        if claims[nearest] == 1 and not rivals:
            sure[row] = nearest
        else:
            links += [(("row", row), ("pass", number)) for number in (nearest, *rivals)]
    doubts = [
        Doubt(*(sorted(number for kind, number in group if kind == wanted) for wanted in ("row", "pass")))
        for group in connected(links)
    ]
    return sure, doubts


def cut_for(wanted: ExpectedRun, one: Pass) -> Cut:
    """Give a pass as a run's own search sees it."""
    return one[wanted.search] if wanted.search else first_of(one)


def connected(links: Iterable[tuple[T, T]]) -> list[list[T]]:
    """Group things that are linked, directly or through others."""
    parents: dict[T, T] = {}

    def root(thing: T) -> T:
        while parents.setdefault(thing, thing) != thing:
            parents[thing] = parents[parents[thing]]
            thing = parents[thing]
        return thing

    for one, other in links:
        parents[root(other)] = root(one)
    groups: dict[T, list[T]] = {}
    for thing in list(parents):
        groups.setdefault(root(thing), []).append(thing)
    return list(groups.values())


def _near(wanted: ExpectedRun, passes: Sequence[Pass]) -> list[tuple[float, int]]:
    """Give the passes within reach of a row's time, nearest first, each with its distance in seconds."""
    apart = (
        (abs(cut_for(wanted, one).start_s - (wanted.due_s or 0.0)), number)
        for number, one in enumerate(passes)
        if wanted.search is None or wanted.search in one
    )
    return sorted(pair for pair in apart if pair[0] <= WITHIN_S)
