"""The checks that an edition may set limits for, and the facts behind each."""

from dataclasses import dataclass

import polars as pl

from brakeline.messages import message
from brakeline.model.facts.fact import FLAG, NUMBER, TEXT, Fact, with_parts


@dataclass(frozen=True)
class CheckedValue:
    """What a check measures. Its facts are named after the check, with the endings below."""

    unit: str
    meaning: str
    given_by: str = ""  # as in a Fact
    column: str | None = None  # a fact that is declared elsewhere holds the value
    relative_to: str | None = None  # limits count from this fact
    over_span: bool = False  # the values are _min and _max, and their times _min_at_s and _max_at_s
    timed: bool = False  # _at_s is the time of its one value
    detailed: bool = False  # _detail says in words what was found
    exemptible: bool = False  # it does not apply where _exempt is true
    opt_in: pl.DataType | None = None  # it applies only where _applies, of this type, is true or 1
    # Measuring may see whether a scenario has this check, and may read these of its fields.
    guides_measuring: tuple[str, ...] | None = None


# The functions that give the values.
_TOLERANCES = "brakeline.measure.tolerances:tolerance_values"
_CROSSING = "brakeline.measure.geometry.crossing:CrossingGeometry.target_values"
_AHEAD = "brakeline.measure.geometry.ahead:AheadGeometry.target_values"
_RESULT = "brakeline.measure.collision:result_facts"
_TIMELINE = "brakeline.measure.timeline:timeline_facts"
_DRIVER = "brakeline.measure.pedals:driver_brake"
_THROTTLE = "brakeline.measure.pedals:steady_throttle"
_ROBOT = "brakeline.measure.pedals:robot_values"
_AGREEMENT = "brakeline.measure.sensors.agreement:agreement_facts"
_WILD = "brakeline.measure.sensors.wild:wild_facts"
_UNMOVED = "brakeline.measure.knock:unmoved_target"
_CONDITIONS = "brakeline.measure.false_reaction.conditions:condition_values"
_DERIVED = "brakeline.assess.validity.derived:with_derived"

# In the order in which they are shown.
CHECKS = {
    "vut_speed": CheckedValue(
        "km/h", message("vehicle speed"), _TOLERANCES, relative_to="test_speed_kph", over_span=True
    ),
    "target_speed": CheckedValue(
        "km/h",
        message("target speed"),
        _TOLERANCES,
        relative_to="target_set_speed_kph",
        over_span=True,
        exemptible=True,
        guides_measuring=("low", "high", "decimals"),  # the run-up ends in this band
    ),
    "lateral_position": CheckedValue(
        "m", message("vehicle's distance from the runway"), _TOLERANCES, over_span=True
    ),
    "collision_point": CheckedValue(
        "%", message("predicted collision point"), _CROSSING, relative_to="collision_point_pct"
    ),
    "target_path": CheckedValue(
        "m",
        message("target's near side from the crossing line"),
        _CROSSING,
        over_span=True,
        exemptible=True,
        guides_measuring=(),  # without it, `sensor_agreement` watches the path
    ),
    "offset": CheckedValue("m", message("vehicle y less target y"), _AHEAD, over_span=True),
    "yaw_rate": CheckedValue("°/s", message("filtered yaw rate"), _TOLERANCES, over_span=True),
    "steering_rate": CheckedValue("°/s", message("steering rate"), _TOLERANCES, over_span=True),
    "brake_temp": CheckedValue("°C", message("brake temperature before the run"), column="brake_temp_c"),
    "sample_rate": CheckedValue(
        "Hz", message("lowest rate of the log or of a moving body's updates"), _TIMELINE
    ),
    "driver_brake": CheckedValue(
        "mm",
        message("brake pedal travel while closing on the target"),
        _DRIVER,
        over_span=True,
        detailed=True,
        opt_in=NUMBER,
    ),
    "warning_onset": CheckedValue(
        "", message("1 where the warning flag is not stuck on"), _RESULT, opt_in=FLAG
    ),
    "sensor_agreement": CheckedValue(
        "%",
        message("worst disagreement of the sensors, as a share of what sound ones show"),
        _AGREEMENT,
        timed=True,
        detailed=True,
    ),
    "test_plan": CheckedValue("", message("departures from the edition's cases"), _DERIVED, detailed=True),
    "operator": CheckedValue("", message("fouls called by the crew"), _DERIVED, detailed=True),
    "wild_sample": CheckedValue(
        "",
        message("samples that their neighbours contradict, and that were interpolated"),
        _WILD,
        timed=True,
        detailed=True,
    ),
    "unmoved_target": CheckedValue(
        "", message("1 where the target is not knocked at the hit; see the video"), _UNMOVED, detailed=True
    ),
    "knocked_target": CheckedValue(
        "", message("1 where only the target's movement shows the hit; see the video"), _RESULT
    ),
    "near_miss": CheckedValue("m", message("margin of an avoidance; see the video if it is narrow"), _RESULT),
    "clock_offset": CheckedValue(
        "s", message("target logger's clock against the vehicle's"), column="clock_offset_s"
    ),
    "air_temp": CheckedValue("°C", message("air temperature"), column="air_temp_c"),
    "wind_speed": CheckedValue("m/s", message("mean wind speed"), column="wind_speed_mps"),
    "visibility": CheckedValue("km", message("visibility"), column="visibility_km"),
    "ambient_light": CheckedValue("lx", message("light with the street lamps off"), column="ambient_lx"),
    "crossing_point_light": CheckedValue("lx", message("light at the crossing point, when lit"), _DERIVED),
    "crossing_light": CheckedValue(
        "lx", message("light along the crossing, when lit"), _DERIVED, over_span=True
    ),
    "runway_light": CheckedValue("lx", message("light along the runway, when lit"), _DERIVED, over_span=True),
    "obstruction_distance": CheckedValue(
        "m", message("obstruction's distance less its set distance"), _DERIVED
    ),
    "added_mass": CheckedValue("%", message("test mass against mass at delivery plus the load"), _DERIVED),
    "axle_split": CheckedValue("%", message("front axle's share less its share at delivery"), _DERIVED),
    "cold_opt_out": CheckedValue(
        "°C", message("air temperature, where the maker opted out of cold"), _DERIVED
    ),
    "low_light_opt_out": CheckedValue(
        "lx", message("daylight, where the maker opted out of low light"), _DERIVED
    ),
    "steady_throttle": CheckedValue(
        "%", message("throttle against its value at the start"), _THROTTLE, over_span=True
    ),
    "robot_throttle_off": CheckedValue("s", message("from warning to throttle release"), _ROBOT),
    "robot_pedal_start": CheckedValue("s", message("from warning to the pedal's first movement"), _ROBOT),
    "robot_pedal_speed": CheckedValue("%", message("pedal speed against its set speed"), _ROBOT),
    "robot_force_excursion": CheckedValue(
        "s", message("longest time with pedal force outside its band"), _ROBOT
    ),
    "robot_mean_force": CheckedValue("N", message("mean pedal force less F4"), _ROBOT),
    "approach_speed": CheckedValue(
        "km/h", message("vehicle's highest speed on the approach"), _CONDITIONS, exemptible=True
    ),
    "lead_approach_speed": CheckedValue(
        "km/h", message("lead car's highest speed on the approach"), _CONDITIONS
    ),
    "lead_turn_speed": CheckedValue(
        "km/h", message("lead car's speed when it begins to turn"), _CONDITIONS, exemptible=True
    ),
    "target_standing": CheckedValue("km/h", message("standing target's highest speed"), _CONDITIONS),
    "steering_speed": CheckedValue(
        "km/h",
        message("vehicle speed when the turn begins, or at an earlier reaction"),
        _CONDITIONS,
        exemptible=True,
    ),
    "steering_ttc": CheckedValue("s", message("TTC when the turn begins"), _CONDITIONS, exemptible=True),
    "clearing_speed": CheckedValue(
        "km/h",
        message("vehicle speed as the target clears, or at an earlier reaction"),
        _CONDITIONS,
        exemptible=True,
    ),
    "clearing_ttc": CheckedValue(
        "s", message("TTC when the target leaves the vehicle's path"), _CONDITIONS, exemptible=True
    ),
    "steady_speed": CheckedValue(
        "km/h",
        message("change of speed where it is to be constant"),
        _CONDITIONS,
        over_span=True,
        exemptible=True,
    ),
    "curve_radius": CheckedValue("m", message("outer radius of the curve"), column="curve_radius_m"),
    "manoeuvre": CheckedValue("", message("moments of the scenario that never came"), _CONDITIONS),
    "reaction_logged": CheckedValue(
        "", message("1 where the log shows whether the system warned or braked"), _CONDITIONS, exemptible=True
    ),
    "unsteered_reaction": CheckedValue(
        "s", message("TTC at a reaction that came before any turn"), _CONDITIONS, exemptible=True
    ),
}


def value_columns(name: str) -> tuple[str, str]:
    """Name the facts that hold a check's lowest and highest value."""
    checked = CHECKS[name]
    if checked.over_span:
        return f"{name}_min", f"{name}_max"
    return (checked.column or name,) * 2


def facts_of_check(name: str) -> list[Fact]:
    """Give the facts that a check brings to the registry."""
    checked = CHECKS[name]

    def fact(ending: str, dtype: pl.DataType, unit: str, meaning: str) -> Fact:
        return Fact(name + ending, dtype, unit, meaning, checked.given_by)

    facts = []
    if checked.over_span:
        for ending, word in (("_min", "lowest"), ("_max", "highest")):
            facts.append(fact(ending, NUMBER, checked.unit, f"{checked.meaning}: the {word} value"))
            facts.append(fact(f"{ending}_at_s", NUMBER, "s", f"when `{name}{ending}` first occurred"))
    elif checked.column is None:
        facts.append(fact("", NUMBER, checked.unit, str.__str__(checked.meaning)))
    if checked.timed:
        facts.append(fact("_at_s", NUMBER, "s", f"when `{name}` occurred"))
    if checked.detailed:
        facts += with_parts(fact("_detail", TEXT, "", f"what `{name}` found, in words"))
    if checked.exemptible:
        facts.append(fact("_exempt", FLAG, "", f"`{name}` does not apply to the run"))
    if checked.opt_in is not None:
        facts.append(fact("_applies", checked.opt_in, "", f"`{name}` applies to the run"))
    return facts
