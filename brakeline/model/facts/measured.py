"""The facts that measuring gives, apart from the values of checks. Times are on the run's own clock."""

from brakeline.model.facts.fact import FLAG, NUMBER, TEXT, Fact, given_by

EVENTS = given_by(
    "brakeline.measure.timeline:timeline_facts",
    Fact("start_time_s", NUMBER, "s", "TTC reaches 4.0 s, on the run's own clock"),
    Fact("fcw_time_s", NUMBER, "s", "the warning"),
    Fact("aebs_time_s", NUMBER, "s", "AEBS activation"),
    Fact("end_time_s", NUMBER, "s", "the end of measuring"),
    Fact(
        "end_reason",
        TEXT,
        "",
        "`contact`, `standstill`, `target_cleared`, `following`, `target_passed`, `log_ended`",
    ),
    Fact("checked_until_s", NUMBER, "s", "the tolerances on driving apply until then"),
    Fact("warning_known", FLAG, "", "the log or sheet tells whether and when the system warned"),
    Fact("ttc_at_warning_s", NUMBER, "s", "time to collision at the warning"),
    Fact("ttc_at_activation_s", NUMBER, "s", "time to collision at activation"),
)

COLLISION = [
    *given_by(
        "brakeline.measure.collision:result_facts",
        Fact("impact_time_s", NUMBER, "s", "contact"),
        Fact("warning_lead_s", NUMBER, "s", "from warning to contact"),
        Fact("peak_decel_mps2", NUMBER, "m/s²", "highest filtered deceleration from start to end"),
        Fact("closest_gap_m", NUMBER, "m", "least distance from bumper line to target box; 0 with contact"),
        Fact("exact_initial_kph", NUMBER, "km/h", "the initial speed before it is rounded"),
        Fact("exact_impact_kph", NUMBER, "km/h", "the impact speed before it is rounded"),
    ),
    *given_by(
        "brakeline.measure.record:record",
        Fact("outcome", TEXT, "", "`avoided`, `mitigated` or `not_activated`"),
        Fact("initial_speed_kph", NUMBER, "km/h", "a closing speed where the target is ahead"),
        Fact("impact_speed_kph", NUMBER, "km/h", "at contact; a closing speed where the target is ahead"),
        Fact("speed_reduction_kph", NUMBER, "km/h", "initial less impact speed"),
        Fact("reduction_rate", NUMBER, "", "reduction over initial speed"),
    ),
    *given_by(
        "brakeline.measure.pedals:robot_values",
        Fact("robot_time_available_s", NUMBER, "s", "from the warning to the end"),
    ),
]

# The input suite judges these.
PLAUSIBILITY = [
    *given_by(
        "brakeline.measure.sensors.plausibility:plausibility",
        Fact("top_speed_kph", NUMBER, "km/h", "the vehicle's highest speed"),
        Fact("top_target_speed_kph", NUMBER, "km/h", "the target's highest speed"),
        Fact("top_accel_mps2", NUMBER, "m/s²", "the largest filtered acceleration, of either sign"),
        Fact("position_jump_m", NUMBER, "m", "the vehicle's largest step that its speed does not explain"),
        Fact("position_to_speed", NUMBER, "", "the vehicle's travel over that which its speed implies"),
        Fact("accel_to_speed", NUMBER, "", "the logged deceleration over that which the speed implies"),
    ),
    *given_by(
        "brakeline.measure.sensors.plausibility:collision_plausibility",
        Fact("target_position_to_speed", NUMBER, "", "the target's travel over that which its speed implies"),
        Fact("start_heading_deg", NUMBER, "°", "the vehicle's heading at the start"),
        Fact("measured_for_s", NUMBER, "s", "from start to end"),
        Fact("other_position_jump_m", NUMBER, "m", "the largest step of the vehicle's y, or of the target"),
        Fact("speed_jump_kph", NUMBER, "km/h", "the largest step of a speed"),
    ),
    *given_by(
        "brakeline.measure.geometry.ahead:AheadGeometry.plausibility",
        Fact("target_pushed_kph", NUMBER, "km/h", "the speed that a target gains in a near miss"),
    ),
    *given_by(
        "brakeline.measure.geometry.crossing:CrossingGeometry.plausibility",
        Fact("target_side_m", NUMBER, "m", "how far out on the scenario's side the target starts"),
        Fact("target_off_line_m", NUMBER, "m", "the target's near side from the crossing line, at the start"),
        Fact("target_pushed_m", NUMBER, "m", "how far along x a target moves in a near miss"),
    ),
]


def _at_moment(moment: str, meaning: str) -> list[Fact]:
    return given_by(
        "brakeline.measure.false_reaction.measure:moment_facts",
        Fact(f"{moment}_time_s", NUMBER, "s", f"{meaning}; null if the system reacted before"),
        Fact(f"{moment}_speed_kph", NUMBER, "km/h", "the vehicle's speed then"),
        Fact(f"{moment}_ttc_s", NUMBER, "s", "TTC then; null if the gap is not closing"),
        Fact(f"{moment}_on_brake", FLAG, "", "the driver is braking then; null without a pedal channel"),
    )


FALSE_REACTION_FACTS = [
    *given_by(
        "brakeline.measure.false_reaction.measure:reaction_facts",
        Fact("warned", FLAG, "", "the system warned; null if the log cannot tell"),
        Fact("braked", FLAG, "", "the system braked; likewise"),
        Fact("ttc_at_reaction_s", NUMBER, "s", "TTC at the earlier of the two"),
        Fact("collision_ttc_s", NUMBER, "s", "the same, in a run that was heading into the target"),
    ),
    *given_by(
        "brakeline.measure.false_reaction.conditions:condition_values",
        Fact("approach_speed_kph", NUMBER, "km/h", "the highest speed on the approach"),
        Fact("lead_turns", FLAG, "", "the lead car makes the turn, and not the vehicle"),
    ),
    *_at_moment("steering", "when the turn begins"),
    *_at_moment("clearing", "when the target leaves the vehicle's path"),
]
