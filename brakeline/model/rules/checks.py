"""The checks that an edition may set limits for, and the measured columns behind each."""

from dataclasses import dataclass

from brakeline.messages import message


@dataclass(frozen=True)
class Measured:
    """What a check measures, and which columns hold it."""

    unit: str
    meaning: str
    # Measured over a span of time: the columns are <check>_min, _max, _min_at_s and _max_at_s.
    # Otherwise one column holds the value, named `column` or as the check, and <check>_at_s any time.
    over_span: bool = False
    column: str | None = None
    # Limits count from this column's value, where one is named.
    relative_to: str | None = None
    # The check applies only to the runs whose column <check>_applies is true.
    opt_in: bool = False


CHECKS = {
    "vut_speed": Measured("km/h", message("vehicle speed"), over_span=True, relative_to="test_speed_kph"),
    "target_speed": Measured(
        "km/h", message("target speed"), over_span=True, relative_to="target_set_speed_kph"
    ),
    "lateral_position": Measured("m", message("vehicle's distance from the runway"), over_span=True),
    "collision_point": Measured("%", message("predicted collision point"), relative_to="collision_point_pct"),
    "target_path": Measured("m", message("target's near side from the crossing line"), over_span=True),
    "offset": Measured("m", message("vehicle y less target y"), over_span=True),
    "yaw_rate": Measured("°/s", message("filtered yaw rate"), over_span=True),
    "steering_rate": Measured("°/s", message("steering rate"), over_span=True),
    "brake_temp": Measured("°C", message("brake temperature before the run"), column="brake_temp_c"),
    "sample_rate": Measured("Hz", message("lowest rate of the log or of a moving body's updates")),
    "driver_brake": Measured(
        "mm", message("brake pedal travel while closing on the target"), over_span=True, opt_in=True
    ),
    "warning_onset": Measured("", message("1 where the warning flag is not stuck on"), opt_in=True),
    "sensor_agreement": Measured(
        "%", message("worst disagreement of the sensors, as a share of what sound ones show")
    ),
    "test_plan": Measured("", message("departures from the edition's cases")),
    "operator": Measured("", message("fouls called by the crew")),
    "wild_sample": Measured(
        "", message("samples that their neighbours contradict, and that were interpolated")
    ),
    "unmoved_target": Measured("", message("1 where the target is not knocked at the hit; see the video")),
    "knocked_target": Measured(
        "", message("1 where only the target's movement shows the hit; see the video")
    ),
    "near_miss": Measured("m", message("margin of an avoidance; see the video if it is narrow")),
    "clock_offset": Measured(
        "s", message("target logger's clock against the vehicle's"), column="clock_offset_s"
    ),
    "air_temp": Measured("°C", message("air temperature"), column="air_temp_c"),
    "wind_speed": Measured("m/s", message("mean wind speed"), column="wind_speed_mps"),
    "visibility": Measured("km", message("visibility"), column="visibility_km"),
    "ambient_light": Measured("lx", message("light with the street lamps off"), column="ambient_lx"),
    "crossing_point_light": Measured("lx", message("light at the crossing point, when lit")),
    "crossing_light": Measured("lx", message("light along the crossing, when lit"), over_span=True),
    "runway_light": Measured("lx", message("light along the runway, when lit"), over_span=True),
    "obstruction_distance": Measured("m", message("obstruction's distance less its set distance")),
    "added_mass": Measured("%", message("test mass against mass at delivery plus the load")),
    "axle_split": Measured("%", message("front axle's share less its share at delivery")),
    "cold_opt_out": Measured("°C", message("air temperature, where the maker opted out of cold")),
    "low_light_opt_out": Measured("lx", message("daylight, where the maker opted out of low light")),
    "steady_throttle": Measured("%", message("throttle against its value at the start"), over_span=True),
    "robot_throttle_off": Measured("s", message("from warning to throttle release")),
    "robot_pedal_start": Measured("s", message("from warning to the pedal's first movement")),
    "robot_pedal_speed": Measured("%", message("pedal speed against its set speed")),
    "robot_force_excursion": Measured("s", message("longest time with pedal force outside its band")),
    "robot_mean_force": Measured("N", message("mean pedal force less F4")),
    "approach_speed": Measured("km/h", message("vehicle's highest speed on the approach")),
    "lead_approach_speed": Measured("km/h", message("lead car's highest speed on the approach")),
    "lead_turn_speed": Measured("km/h", message("lead car's speed when it begins to turn")),
    "target_standing": Measured("km/h", message("standing target's highest speed")),
    "steering_speed": Measured(
        "km/h", message("vehicle speed when the turn begins, or at an earlier reaction")
    ),
    "steering_ttc": Measured("s", message("TTC when the turn begins")),
    "clearing_speed": Measured(
        "km/h", message("vehicle speed as the target clears, or at an earlier reaction")
    ),
    "clearing_ttc": Measured("s", message("TTC when the target leaves the vehicle's path")),
    "steady_speed": Measured("km/h", message("change of speed where it is to be constant"), over_span=True),
    "curve_radius": Measured("m", message("outer radius of the curve"), column="curve_radius_m"),
    "manoeuvre": Measured("", message("moments of the scenario that never came")),
    "reaction_logged": Measured("", message("1 where the log shows whether the system warned or braked")),
    "unsteered_reaction": Measured("s", message("TTC at a reaction that came before any turn")),
}


def value_columns(name: str) -> tuple[str, str]:
    """Return the columns that hold a check's lowest and highest measured value."""
    measured = CHECKS[name]
    if measured.over_span:
        return f"{name}_min", f"{name}_max"
    return (measured.column or name,) * 2
