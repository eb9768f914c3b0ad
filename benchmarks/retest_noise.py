"""Compare the study's estimate of retest noise with the truth, which the simulator knows.

    python -m benchmarks.retest_noise [SEEDS]

For the truth, each simulated car drives each of its night AEBS cases again and again.
"""

import sys
from math import sqrt

import numpy as np

from benchmarks.fleet_fit import assessed_car, replayed_under_single
from brakeline.assess.model import Assessed
from brakeline.model.case import AEBS
from brakeline.simulate.drive import drive
from brakeline.simulate.fleet import STUDY_CARS, invent_car
from brakeline.study.noise import RetestNoise, retest_noise, unsteady_cases

_RETESTS = 3  # of each case


def estimate_and_truth(seed: int) -> tuple[RetestNoise, float]:
    """Give the estimate for one simulated programme, and the noise that real retests of its cars show."""
    cars = [assessed_car(seed, index) for index in range(STUDY_CARS)]
    cases = replayed_under_single(cars)["study_cases"].filter(system=AEBS)
    variances = [_score_variance(seed, index, car) for index, car in enumerate(cars)]
    return retest_noise(unsteady_cases(cases), STUDY_CARS), sqrt(2 * np.mean(variances))


def _score_variance(seed: int, index: int, assessed: Assessed) -> float:
    car = invent_car(index, True, np.random.default_rng([seed, index]))
    rng, edition, variance = np.random.default_rng([seed, index, 1]), assessed.assessment.edition, 0.0
    for case in assessed.settled:
        if case.system == AEBS and (points := assessed.max_points.get(case)):
            rates = [drive(car, edition, case, None, rng).result.rate for _ in range(3 * _RETESTS)]
            medians = np.median(np.reshape(rates, (_RETESTS, 3)), axis=1)
            variance += points**2 * medians.var(ddof=1)
    return variance


def main(seeds: int) -> None:
    """Print the estimate beside the truth, and how often the interval holds it."""
    estimates, truths = zip(*map(estimate_and_truth, range(seeds)), strict=True)
    truth = sqrt(np.mean(np.square(truths)))
    noises = [one.retest_noise for one in estimates]
    held = sum(one.retest_noise_low <= truth <= one.retest_noise_high for one in estimates)
    print(f"truth {truth:.3f}, estimate {sqrt(np.mean(np.square(noises))):.3f} points")
    print(
        f"estimates from {min(noises):.3f} to {max(noises):.3f}; {held} of {seeds} intervals hold the truth"
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
