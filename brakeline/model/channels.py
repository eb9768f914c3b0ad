"""The columns of telemetry, with the unit of each. Channels vary within a run; descriptors do not."""

NEEDED_CHANNELS = {
    "time_s": "s",
    "vut_x_m": "m",
    "vut_y_m": "m",
    "vut_speed_kph": "km/h",
    "vut_accel_mps2": "m/s²",
    "target_x_m": "m",
    "target_y_m": "m",
    "target_speed_kph": "km/h",
}
TARGET_POSITION = ("target_x_m", "target_y_m")
TARGET_RANGE = ("target_range_x_m", "target_range_y_m")  # from the nose, in the vehicle's own axes
FLAGS = ("fcw_active", "aebs_active")
CHANNELS = NEEDED_CHANNELS | {
    "vut_yaw_rate_dps": "°/s",
    "steering_rate_dps": "°/s",
    "vut_heading_deg": "°",
    "target_heading_deg": "°",
    **dict.fromkeys(TARGET_RANGE, "m"),
    "brake_pedal_mm": "mm",
    "brake_force_n": "N",
    "throttle_pct": "%",
    **dict.fromkeys(FLAGS, ""),
}

TEXT_DESCRIPTORS = (
    "run_id",
    "track",
    "vehicle_id",
    "protocol",
    "scenario",
    "system",
    "lighting",
    "foul_reason",
    "target_kind",
    "ordinary_driver",
    "weather",
    "video",
)
SITE_DESCRIPTORS = {
    "air_temp_c": "°C",
    "wind_speed_mps": "m/s",
    "visibility_km": "km",
    "ambient_lx": "lx",
    "crossing_point_lx": "lx",
    "crossing_min_lx": "lx",
    "crossing_max_lx": "lx",
    "runway_min_lx": "lx",
    "runway_max_lx": "lx",
    "obstruction_distance_m": "m",
    "test_mass_kg": "kg",
    "front_axle_pct": "%",
}
NUMBER_DESCRIPTORS = {
    "test_speed_kph": "km/h",
    "brake_temp_c": "°C",
    "collision_point_pct": "%",
    "target_set_speed_kph": "km/h",
    "crossing_line_x_m": "m",
    "target_length_m": "m",
    "target_width_m": "m",
    "curve_radius_m": "m",
    **SITE_DESCRIPTORS,
}
DESCRIPTORS = (*TEXT_DESCRIPTORS, "started_at", *NUMBER_DESCRIPTORS)
RUN_KEY = ("vehicle_id", "started_at", "run_id")  # what tells the runs of one file apart
