"""Which changes to an edition have its logs measured again, and that every approach has a geometry."""

from dataclasses import replace
from typing import get_args

import pytest

from brakeline.measure.geometry.kinds import COLLISION_GEOMETRIES
from brakeline.measure.measuring_rules import for_measuring
from brakeline.model.rules.approaches import TARGET_TRAVEL, ApproachName
from brakeline.model.rules.load import load_rules

EDITION = list(load_rules().editions["pedestrian_night"].values())[-1]
CPF = EDITION.scenarios["CPF"]


def with_scenario(**changes):
    return replace(EDITION, scenarios=EDITION.scenarios | {"CPF": replace(CPF, **changes)})


def with_check(name, **changes):
    return with_scenario(checks=CPF.checks | {name: replace(CPF.checks[name], **changes)})


def with_variants(**changes):
    variants = {name: replace(variant, **changes) for name, variant in EDITION.partial_tests.variants.items()}
    return replace(EDITION, partial_tests=replace(EDITION.partial_tests, variants=variants))


@pytest.mark.parametrize(
    ("changed", "is_measured_again"),
    [
        (replace(EDITION, measuring=replace(EDITION.measuring, start_ttc_s=3.0)), True),
        (with_scenario(target_width_m=9.0), True),
        (with_scenario(run_up_latest_s=9.0), True),
        (with_check("target_speed", low=-9.0), True),
        (with_variants(run_up_ends_m=9.0), True),
        (with_check("target_speed", clause="another", severity="warning"), False),
        (with_check("yaw_rate", high=9.0), False),
        (with_scenario(points={30.0: 9.0}, may_pass=False), False),
        (with_variants(correction_weight=0.9), False),
        (replace(EDITION, scoring=replace(EDITION.scoring, retest_kph=9.0), sources={}), False),
    ],
)
def test_only_what_measuring_can_read_has_logs_measured_again(changed, is_measured_again):
    assert (for_measuring(changed, "CPF") != for_measuring(EDITION, "CPF")) == is_measured_again


def test_every_approach_has_a_direction_and_a_geometry():
    assert set(COLLISION_GEOMETRIES) == set(TARGET_TRAVEL) == set(get_args(ApproachName)) - {"turning"}
