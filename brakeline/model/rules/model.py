"""An edition's values, typed. The TOML files use these names; `load` checks them against these classes."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Annotated, Literal

from pydantic import ConfigDict, Field, with_config

from brakeline.model.case import BASE, SYSTEMS, Case
from brakeline.model.rules.approaches import TARGET_TRAVEL, ApproachName

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
# Marks a value that only judging or scoring uses. Measuring is not shown it, so a change to it has no log
# read again. A change to any other value has.
UNMEASURED = "unmeasured"
_exact = with_config(ConfigDict(extra="forbid", allow_inf_nan=False))


@_exact
@dataclass(frozen=True)
class Check:
    """A tolerance. The measured value is rounded to `decimals` before it is compared."""

    unit: str
    clause: str
    decimals: Annotated[int, Field(ge=0, le=6)] = 0
    low: float | None = None
    high: float | None = None
    severity: Literal["foul", "unverified", "warning"] = "foul"


@_exact
@dataclass(frozen=True)
class Measuring:
    """The values by which the events of a run are found."""

    start_ttc_s: Positive
    filter_cutoff_hz: Positive
    filter_order: Annotated[int, Field(ge=1, le=12)]
    standstill_kph: NotNegative
    following_kph: float
    max_gap_s: NotNegative
    bumper_inset_m: NotNegative
    activation_mps2: Positive
    hold_mps2: Positive
    hold_s: Positive
    peak_mps2: Positive
    pedal_pressed_mm: Positive
    fcws_initial_speed: Literal["warning", "earlier"]
    # A release that was stored before these values existed takes the defaults.
    gentle_mps2: Positive = 0.7
    gentle_loss_kph: Positive = 0.5
    throttle_released_pct: NotNegative = 2.0
    knocked_m: Positive = 0.05
    knocked_within_m: Positive = 0.15
    position_doubt_m: NotNegative = 0.06
    driver_closing_kph: NotNegative = 3.0
    settled_kph: NotNegative = 1.0
    driver_force_n: NotNegative = 20.0
    wild_kph: Positive = 0.3
    position_step_m: Positive = 0.07
    position_slide_m: Positive = 0.10
    position_drift_kph: Positive = 0.2
    sideways_step_m: Positive = 0.15
    speed_lag_s: Positive = 0.02
    speed_step_kph: Positive = 1.2
    accel_offset_mps2: Positive = 0.3
    accel_lag_s: Positive = 0.045
    knocked_kph: Positive = 0.6


@_exact
@dataclass(frozen=True)
class Robot:
    """How the brake robot is to act in an FCWS run."""

    throttle_off_pct: Positive
    pedal_ramp_s: Positive
    pedal_speed_max_mmps: Positive
    force_smoothing_s: Positive
    force_band_pct: Positive
    force_mean_from_s: Positive


@_exact
@dataclass(frozen=True)
class Loading:
    """The load that the vehicle carries in a test."""

    added_mass_kg: NotNegative


@_exact
@dataclass(frozen=True)
class Turning:
    """How the moments of a false-reaction run are found."""

    under_way_kph: Positive
    approach_s: Positive
    least_approach_s: NotNegative
    turning_dps: Positive
    smoothing_s: Positive
    least_turn_deg: Positive
    pedal_release_s: NotNegative
    pedal_still_mm: Positive = 2.0
    unexplained_mps2: Positive = 2.5


@_exact
@dataclass(frozen=True)
class Scenario:
    """A scenario's target, speeds, points and checks."""

    approach: ApproachName
    target_speed_kph: NotNegative
    target_length_m: Positive
    target_width_m: Positive
    # Keyed by a lighting, a system or "all"; the first of those that is present applies.
    speeds_kph: Annotated[dict[str, tuple[Positive, ...]], UNMEASURED] = field(default_factory=dict)
    collision_point_pct: float = 50.0
    run_up_ends_m: Positive | None = None
    # At its set speed from the runway, if it is not up to speed sooner.
    run_up_latest_s: Positive | None = None
    may_pass: Annotated[bool, UNMEASURED] = True
    points: Annotated[dict[Positive, NotNegative] | None, UNMEASURED] = None  # by speed, for each system
    # By lighting or "all", then by speed, for both systems together. They divide `scoring.total_points`.
    shared_points: Annotated[dict[str, dict[Positive, NotNegative]], UNMEASURED] = field(default_factory=dict)
    obstruction_distance_m: Annotated[dict[str, dict[Positive, Positive]], UNMEASURED] = field(
        default_factory=dict
    )
    checks: dict[str, Check] = field(default_factory=dict)
    # False reaction only. The first kind of target is the default.
    target_kinds: Annotated[
        tuple[Literal["vehicle", "pedestrian", "signboard"], ...], Field(min_length=1)
    ] = ("vehicle",)
    turned_by: Literal["vehicle", "target"] = "vehicle"
    steady_from: Literal["steering", "clearing"] = "clearing"

    @cached_property
    def defaults(self) -> dict[str, float]:
        """The values of the descriptors that a run may leave out."""
        return {
            "collision_point_pct": self.collision_point_pct,
            "target_set_speed_kph": self.target_speed_kph,
            "target_length_m": self.target_length_m,
            "target_width_m": self.target_width_m,
            "crossing_line_x_m": 0.0,
        }

    def ladder_kph(self, lighting: str | None, system: str) -> tuple[float, ...]:
        """Give the speeds of one lighting and system, slowest first."""
        key = next(key for key in (lighting, system, "all") if key and key in self.speeds_kph)
        return tuple(sorted(self.speeds_kph[key]))

    @property
    def is_collision(self) -> bool:
        """Whether the vehicle is driven at the target. Otherwise it is a scenario of false reaction."""
        return self.approach in TARGET_TRAVEL

    @property
    def has_closing_speeds(self) -> bool:
        """Whether the target's own speed counts toward the initial and the impact speed."""
        return self.is_collision and TARGET_TRAVEL[self.approach].x != 0

    def closing_speed_kph(self, test_speed_kph: float) -> float:
        """Give the speed at which the vehicle nears the target, at a test speed."""
        if not self.has_closing_speeds:
            return test_speed_kph
        return test_speed_kph - TARGET_TRAVEL[self.approach].x * self.target_speed_kph


@_exact
@dataclass(frozen=True)
class Variant:
    """How a partial test departs from its scenario."""

    collision_point_pct: float | None = None
    target_speed_kph: Positive | None = None
    run_up_ends_m: Positive | None = None
    target_kind: str | None = None  # the descriptor that marks its runs, such as "child"
    target_length_m: Positive | None = None
    target_width_m: Positive | None = None
    # Further scenarios that drive it, each at its own representative speed.
    also_in: Annotated[tuple[str, ...], UNMEASURED] = ()
    passed_if_base_avoided: Annotated[bool, UNMEASURED] = False
    # Its weight in `corrected_points`. Variants of one group share one factor; by default each has its own.
    correction_weight: Annotated[float, Field(ge=0, le=1), UNMEASURED] = 0.0
    correction_group: Annotated[str | None, UNMEASURED] = None


@_exact
@dataclass(frozen=True)
class PartialTests:
    """A protocol's partial tests, and how their speed is chosen."""

    scenario: str
    min_reduction_kph: Annotated[NotNegative, UNMEASURED]
    social_loss_order_kph: Annotated[tuple[Positive, ...], UNMEASURED]
    variants: dict[str, Variant]  # in driving order


@_exact
@dataclass(frozen=True)
class Regulation:
    """The cases credited to a vehicle that meets UN R152-02, and the dates from which vehicles do."""

    scenario: str
    speeds_kph: tuple[Positive, ...]
    type_designated_from: date
    manufactured_from: date
    light_freight_manufactured_from: date


@_exact
@dataclass(frozen=True)
class Scoring:
    """How runs settle a case, what cases are worth, and what the study tolerates."""

    repeats: Literal["median_of_three", "single_with_retest", "one_run"]
    retest_kph: Positive
    stop_impact_kph: Positive
    warning_lead_s: Positive
    rate_of: Literal["initial_speed", "test_speed"]
    points_basis: Literal["published", "provisional", "user"]
    tolerated_error_points: Positive
    total_points: dict[str, Positive] = field(default_factory=dict)  # by lighting or "all"
    overall_weight: Positive | None = None
    tolerance_inclusive: bool = True  # an error of exactly `tolerated_error_points` is tolerated
    # Whether the tolerance is on both systems together. None in rules that were stored before this existed.
    tolerance_on_total: bool | None = None
    # By the days since the vehicle's last test, the most stops that may bed its brakes in again.
    rebedding_stops: dict[Annotated[int, Field(gt=0)], Annotated[int, Field(gt=0)]] = field(
        default_factory=dict
    )


@_exact
@dataclass(frozen=True)
class Edition:
    """All rules of one protocol, as they stood from one date."""

    protocol: str
    edition: str
    measuring: Measuring
    scenarios: dict[str, Scenario]
    # For each value's dotted path: its clause, or why it is assumed.
    sources: Annotated[dict[str, str], UNMEASURED]
    in_force_from: Annotated[date | None, UNMEASURED] = None  # None: used only when pinned
    lightings: Annotated[tuple[str, ...], UNMEASURED] = ()
    scoring: Annotated[Scoring | None, UNMEASURED] = None  # None: pass or fail, no points
    robot: Robot | None = None
    loading: Annotated[Loading | None, UNMEASURED] = None
    partial_tests: PartialTests | None = None
    regulation: Annotated[Regulation | None, UNMEASURED] = None
    turning: Turning | None = None

    @cached_property
    def ladders(self) -> dict[tuple[str | None, str, str], tuple[Case, ...]]:
        """The base cases, slowest first, by lighting, scenario and system."""
        return {
            (lighting, name, system): tuple(
                Case(lighting, name, system, speed) for speed in scenario.ladder_kph(lighting, system)
            )
            for lighting in self.lightings or (None,)
            for name, scenario in self.scenarios.items()
            for system in SYSTEMS
            if self.scoring
        }

    def variants(self, scenario: str) -> dict[str, Variant]:
        """Give the partial tests that are driven in a scenario, by name and in driving order."""
        partial = self.partial_tests
        if partial is None:
            return {}
        return {
            name: variant
            for name, variant in partial.variants.items()
            if scenario == partial.scenario or scenario in variant.also_in
        }

    @cached_property
    def cases(self) -> frozenset[Case]:
        """Every case that may be driven. A partial test may be at any speed of its scenario."""
        return frozenset(
            case.with_variant(variant)
            for (_, scenario, _), ladder in self.ladders.items()
            for variant in (BASE, *self.variants(scenario))
            for case in ladder
        )
