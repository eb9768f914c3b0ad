"""The facts that are known before any sample is measured: from the file, the run log and the sheets."""

import polars as pl

from brakeline.model.channels import NUMBER_DESCRIPTORS, TEXT_DESCRIPTORS
from brakeline.model.facts.fact import COUNT, FLAG, MOMENT, NUMBER, TEXT, Fact, given_by, with_parts

_DESCRIPTOR_MEANINGS = {
    "run_id": "the lab's name for the run",
    "track": "where it was driven",
    "vehicle_id": "the vehicle, as in the vehicles sheet",
    "protocol": "the protocol",
    "scenario": "the scenario, such as `CPF`",
    "system": "`AEBS` or `FCWS`",
    "lighting": "`lit` or `unlit`; null except at night",
    "foul_reason": "why the crew called a foul",
    "target_kind": "the kind of target, where it is not the scenario's usual one",
    "ordinary_driver": "who drove, in a study of ordinary drivers; null for a test run",
    "weather": "as the crew gave it",
    "video": "a link to its video: the last that a review gave, or else the run's own",
    "test_speed_kph": "the set speed of the vehicle",
    "brake_temp_c": "the brake temperature before the run",
    "collision_point_pct": "the set collision point, across the vehicle's width",
    "target_set_speed_kph": "the set speed of the target",
    "crossing_line_x_m": "where along the runway the target crosses",
    "target_length_m": "the length of the target's box",
    "target_width_m": "the width of the target's box",
    "curve_radius_m": "the outer radius of the curve",
    "air_temp_c": "as the crew gave it",
    "wind_speed_mps": "as the crew gave it",
    "visibility_km": "as the crew gave it",
    "ambient_lx": "the light with the street lamps off",
    "crossing_point_lx": "the light at the crossing point",
    "crossing_min_lx": "the least light along the crossing",
    "crossing_max_lx": "the most light along the crossing",
    "runway_min_lx": "the least light along the runway",
    "runway_max_lx": "the most light along the runway",
    "obstruction_distance_m": "how far off the obstruction stands",
    "test_mass_kg": "the vehicle's mass in the test",
    "front_axle_pct": "the front axle's share of that mass",
}

# What tells whether a recording must be read together with another. Every row of a recording has these.
RECORDING_EXTENT = [
    Fact("extent_holds", TEXT, "", "whose motion the recording holds: `both`, `vehicle` or `target`"),
    Fact("extent_absolute", FLAG, "", "its times are seconds since 1970, and not the file's own"),
    Fact("extent_from_s", NUMBER, "s", "the time of its first sample"),
    Fact("extent_to_s", NUMBER, "s", "the time of its last sample"),
    Fact("extent_from_x_m", NUMBER, "m", "the position at its first sample"),
    Fact("extent_to_x_m", NUMBER, "m", "the position at its last sample"),
    Fact("extent_track", TEXT, "", "its track"),
    Fact("extent_vehicle", TEXT, "", "its vehicle"),
    Fact("extent_run", TEXT, "", "its run_id; null unless that holds for the whole recording"),
    Fact("extent_started_s", NUMBER, "s", "its started_at; null unless that holds for the whole recording"),
]

# What a logged run has as it waits to be measured.
DESCRIPTION = [
    Fact("source", TEXT, "", "the file, relative to DATA"),
    Fact("stamp", TEXT, "", "what tells that the file has changed"),
    *(Fact(name, TEXT, "", _DESCRIPTOR_MEANINGS[name]) for name in TEXT_DESCRIPTORS),
    Fact("started_at", MOMENT, "", "when; for a sheet row, midnight of its date"),
    *(Fact(name, NUMBER, unit, _DESCRIPTOR_MEANINGS[name]) for name, unit in NUMBER_DESCRIPTORS.items()),
    Fact("named_by_file", FLAG, "", "its run_id is only the name of its file"),
    Fact("digest", pl.UInt64(), "", "a digest of its descriptors, and of its samples from start to end"),
    Fact("runlog_rows", pl.List(TEXT), "", "the keys of the rows of run logs that it used"),
    Fact("recording_offset_s", NUMBER, "s", "from the first sample of its recording to the start"),
    Fact("recording_length_s", NUMBER, "s", "length of the recording, with the files that continue it"),
    Fact("approach_number", COUNT, "", "its place among the recording's approaches, from 1"),
    Fact(
        "joined_sources", TEXT, "", "other files that it was read with, such as a target's log, joined by `;`"
    ),
    Fact("target_rate_hz", NUMBER, "Hz", "the rate of the target's own log, where it has one"),
    Fact("clock_offset_s", NUMBER, "s", "how late the clock of that log seems to be"),
    Fact("wild_time_s", NUMBER, "s", "where a row was left out for its wild time, on the run's own clock"),
    *RECORDING_EXTENT,
]

# What kind of row it is: a run, a sheet row, a reject or a notice.
ROW_KIND = [
    Fact("editions", pl.List(TEXT), "", "the editions that it was measured for; null for all"),
    Fact("place", TEXT, "", "the row of a result sheet; null for telemetry"),
    Fact("attempt", COUNT, "", "the attempt number on a result sheet"),
    Fact("reason", TEXT, "", "the kind of fault"),
    Fact("notice", TEXT, "", "the kind of notice. Such a row is no run and no reject"),
    *with_parts(Fact("message", TEXT, "", "cause and remedy")),
    Fact("retry", FLAG, "", "the read failed for a reason that may pass"),
]

SET_UP = given_by(
    "brakeline.measure.setups:set_up",
    Fact("variant", TEXT, "", "`base`, or a partial test"),
    Fact("run_up_ends_m", NUMBER, "m", "how far from the runway a crossing target must be up to speed"),
    Fact("target_off_plan", FLAG, "", "the target was set as in no test of the edition"),
    Fact("vehicle_width_m", NUMBER, "m", "from the vehicles sheet"),
)
