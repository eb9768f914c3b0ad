"""Simulate a whole programme: cars arrive at a track, are assessed, and their logs are filed day by day."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import date, datetime, time, timedelta, timezone
from pathlib import Path

import numpy as np

from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.model.case import FALSE_REACTION
from brakeline.model.rules.book import RuleBook
from brakeline.model.rules.load import load_rules
from brakeline.simulate.collision_log import collision_log
from brakeline.simulate.crew import Crew
from brakeline.simulate.evening import record_evening
from brakeline.simulate.false_reaction_log import false_reaction_logs
from brakeline.simulate.fleet import NIGHT, STUDY_CARS, TRACKS, Car, invent_car
from brakeline.simulate.folder import DataFolder
from brakeline.simulate.sensors import SimulatedLog

LAYOUTS = ("day", "run", "evening", "mixed")
_MIXED = dict(zip(TRACKS, ("day", "evening", "run"), strict=True))  # each track's own layout
_CUT_SHORT = ("late_start", "truncated")  # a logger that is left on does not miss a part of a run
_LEAVES_STRAY_FILES = 8  # a car's place
_RUNS_A_DAY = 24
_BETWEEN_RUNS = timedelta(minutes=7)
_JAPAN = timezone(timedelta(hours=9))


def simulate(
    data: Path,
    vehicles: int = STUDY_CARS,
    seed: int = 0,
    layout: str = "mixed",
    night_only: bool = False,
    on_progress: Callable[[int, int], None] | None = None,
) -> int:
    """Fill the new or empty folder `data`, and return the number of runs written.

    A car depends on the seed and its own number alone, so a larger fleet begins with the smaller one.
    """
    if vehicles < 1 or seed < 0 or layout not in LAYOUTS:
        raise BrakelineError(
            message(
                "cannot simulate {vehicles} vehicles with seed {seed} and layout {layout}. Give 1 vehicle "
                "or more, a seed of 0 or more, and one of {layouts}.",
                vehicles=vehicles,
                seed=seed,
                layout=layout,
                layouts=", ".join(LAYOUTS),
            )
        )
    book, runs = load_rules(), 0
    try:
        _make_empty_folder(data)
        with ExitStack() as files:
            folder = DataFolder(data, book.editions, files)
            for index in range(vehicles):
                rng = np.random.default_rng([seed, index])
                runs += _test_car(invent_car(index, night_only, rng), book, folder, layout, rng)
                if on_progress:
                    on_progress(index + 1, vehicles)
    except OSError as error:
        raise BrakelineError(
            message(
                "cannot write {data}: {error}. Name a folder that you can write to.", data=data, error=error
            )
        ) from None
    return runs


def _make_empty_folder(data: Path) -> None:
    if data.exists() and (not data.is_dir() or any(data.iterdir())):
        raise BrakelineError(
            message(
                "{data} is not an empty folder, and simulated runs must not mix with others. Name a new "
                "folder.",
                data=data,
            )
        )
    data.mkdir(parents=True, exist_ok=True)


def _test_car(car: Car, book: RuleBook, folder: DataFolder, layout: str, rng: np.random.Generator) -> int:
    folder.add_vehicle(car.vehicle)
    layout = _MIXED[car.track] if layout == "mixed" else layout
    # What happens between runs has its own random numbers, so that the layout changes no run.
    between_runs = rng.spawn(1)[0]
    day, runs = car.arrives_on, 0
    for protocol in car.protocols:
        logs = _assess(car, book, protocol, day, folder, rng)
        for days_logs in _by_day(logs):
            _stamp(days_logs, car, datetime.combine(day, time(20 if protocol == NIGHT else 10), _JAPAN), runs)
            if layout == "evening" and protocol != FALSE_REACTION:
                _file_evening(days_logs, folder, between_runs)
            else:
                (folder.add_run_files if layout == "run" else folder.add_day_file)(days_logs)
            day, runs = day + timedelta(days=1), runs + len(days_logs)
        if car.place == _LEAVES_STRAY_FILES and protocol == NIGHT and layout != "evening":
            folder.add_stray_files(next(log for log in logs if log.truth["status"] == "valid"))
    return runs


def _file_evening(logs: list[SimulatedLog], folder: DataFolder, rng: np.random.Generator) -> None:
    """File a day's runs as one recording. A log that is cut short gets a file of its own."""
    begins_at = logs[0].descriptors["started_at"]
    recorded = [log for log in logs if log.truth["cause"] not in _CUT_SHORT]
    if recorded:
        recording, begins_s = record_evening(recorded, rng)
        for log, begin_s in zip(recorded, begins_s, strict=True):
            log.descriptors["started_at"] = begins_at + timedelta(seconds=round(begin_s))
        folder.add_evening(recorded, recording, begins_at)
    folder.add_run_files([log for log in logs if log.truth["cause"] in _CUT_SHORT])


def _assess(
    car: Car, book: RuleBook, protocol: str, day: date, folder: DataFolder, rng: np.random.Generator
) -> list[SimulatedLog]:
    edition = book.edition(protocol, day, car.vehicle.editions.get(protocol))
    if protocol == FALSE_REACTION:
        return list(false_reaction_logs(car, edition, rng))
    crew = Crew(car, edition, rng)
    crew.assess()
    folder.add_predata(car.vehicle.vehicle_id, protocol, crew.predata)
    drives = crew.drives[: len(crew.drives) * 3 // 5] if car.unfinished else crew.drives
    return [collision_log(car, edition, run, rng) for run in drives]


def _by_day(logs: list[SimulatedLog]) -> Iterator[list[SimulatedLog]]:
    return (logs[first : first + _RUNS_A_DAY] for first in range(0, len(logs), _RUNS_A_DAY))


def _stamp(logs: list[SimulatedLog], car: Car, first_at: datetime, earlier_runs: int) -> None:
    vehicle_id = car.vehicle.vehicle_id
    for number, log in enumerate(logs):
        log.descriptors.update(
            run_id=f"{vehicle_id}-{earlier_runs + number + 1:03d}",
            track=car.track,
            vehicle_id=vehicle_id,
            started_at=first_at + number * _BETWEEN_RUNS,
        )
