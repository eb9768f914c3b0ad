"""The names that loggers usually give to each channel: OxTS, VBOX, AB Dynamics, esmini and plain words.

Each pattern is matched against a whole `name_key`, so it has no case, spacing or unit. The best comes first.
"""

_VEHICLE = "(?:#1|vut|ego|vehicle|subject|hunter|sv|rt|自車)?"
_TARGET = "(?:#2|target1?|tgt|tg1|gvt|gst|vru|dummy|object1?|headtracker|ターゲット)"
_TARGET_AFTER = "(?:tg1|target1?)"
_OF_A_BODY = {
    **{
        f"{axis}_m": (
            f"(?:reference|world|local)?(?:pos(?:ition)?(?:local)?{axis}|{axis}pos(?:ition)?)",
            rf"(?:actual|local)?{axis}(?:\(frontaxle\))?",
            f"(?:dist(?:ance)?|pos(?:ition)?)?{compass}(?:ing)?",
        )
        for axis, compass in (("x", "east"), ("y", "north"))
    },
    "latitude_deg": ("(?:pos|gps)?lat(?:itude)?|緯度",),
    "longitude_deg": ("(?:pos|gps)?(?:long?|lng|longitude)|経度",),
    "speed_kph": (
        "forward(?:vel(?:ocity)?|speed)|vel(?:ocity)?forward|longitudinal(?:velocity|speed)",
        "(?:speed|vel(?:ocity)?)(?:2d|horizontal)|horizontal(?:speed|velocity)",
        "(?:current|gps)?(?:velocity|speed|spd|vel|v)|車速|速度",
    ),
    "heading_deg": ("(?:world|angle|true)?head(?:ing)?(?:angle)?|方位角?", "(?:anglelocal)?yaw(?:angle)?"),
}
_ACCELERATION = "acc(?:el(?:eration)?)?"
# OxTS measures about the axis that points down, so its turn to the left is negative.
CLOCKWISE_YAW_RATE = "ang(?:ular)?rate(?:down|zv?)"
RT_RANGE_LATERAL = "range1poslateral"  # positive to the right

USUAL_NAMES: dict[str, tuple[str, ...]] = {
    "time_s": (
        "t|time|timestamp|datetime|時間|時刻",
        r"(?:utc|gps|elapsed)time|time(?:utc|gps|fromstart|\(.*\))",
    ),
    **{
        f"vut_{name}": tuple(f"{_VEHICLE}(?:{pattern})" for pattern in patterns)
        for name, patterns in _OF_A_BODY.items()
    },
    **{
        f"target_{name}": tuple(f"{_TARGET}(?:{one})|(?:{one}){_TARGET_AFTER}" for one in patterns)
        for name, patterns in _OF_A_BODY.items()
    },
    "target_range_x_m": ("lngrsvtg1|range1posforward|relativelongitudinaldistance|longitudinalrange",),
    "target_range_y_m": (f"latrsvtg1|{RT_RANGE_LATERAL}|relativelateraldistance|lateralrange",),
    "vut_accel_mps2": (
        f"{_VEHICLE}(?:(?:forward|long(?:itudinal)?){_ACCELERATION}|{_ACCELERATION}(?:forward|long(?:itudinal)?))",
        f"{_VEHICLE}(?:x?{_ACCELERATION}|{_ACCELERATION}xv?|ax|(?:前後)?加速度)",
    ),
    "vut_yaw_rate_dps": (
        f"{_VEHICLE}(?:yawrate|yawvelocity|headinganglerate|ヨーレート|ヨーレイト)",
        f"{_VEHICLE}{CLOCKWISE_YAW_RATE}",
    ),
    "steering_rate_dps": ("srvelocity|steer(?:ing)?(?:wheel)?(?:angle)?(?:rate|velocity|speed)|操舵角?速度",),
    "brake_pedal_mm": ("brposition|brake(?:pedal)?(?:travel|position|stroke)|brakepedal|ペダルストローク",),
    "brake_force_n": (r"brforce|brake(?:pedal)?force(?:\(unfiltered\))?|ペダル踏力",),
    "throttle_pct": ("(?:throttle|accelerator)(?:pedal)?(?:position)?|アクセル開度",),
    "fcw_active": (
        "fcws?(?:audio|audible|sound|buzzer)",
        "fcws?(?:active|flag|warning)?|warning|buzzer|警報音?",
    ),
    "aebs_active": ("aebs?(?:active|flag)?",),
}
