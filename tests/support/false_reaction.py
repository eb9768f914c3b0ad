"""False-reaction runs whose geometry has a closed form: a straight, then from 10 s a circle to the right."""

import numpy as np

TIME_S = np.arange(0, 1600) / 100
WIDTH_M = 1.8


def on_circle(speed_mps, radius_m):
    """Place and heading of a point that passes the origin at 10 s."""
    along_m = speed_mps * (TIME_S - 10)
    turned = np.clip(along_m / radius_m, 0, np.pi / 2)
    beyond_m = along_m - turned * radius_m
    place = radius_m * (np.sin(turned) + 1j * (np.cos(turned) - 1)) + beyond_m * np.exp(-1j * turned)
    return place, -np.degrees(turned)


def curve(speed_kph=29.0, radius_m=22.0, target=(10.0, 0.0), **changes):
    """The channels of a run past a standing target. A change of None drops the channel."""
    place, heading_deg = on_circle(speed_kph / 3.6, radius_m)
    zero = np.zeros_like(TIME_S)
    channels = {
        "time_s": TIME_S,
        "vut_x_m": place.real,
        "vut_y_m": place.imag,
        "vut_speed_kph": zero + speed_kph,
        "vut_accel_mps2": zero,
        "vut_heading_deg": heading_deg,
        "vut_yaw_rate_dps": np.gradient(heading_deg, TIME_S),
        "target_x_m": zero + target[0],
        "target_y_m": zero + target[1],
        "target_speed_kph": zero,
        "fcw_active": zero,
        "aebs_active": zero,
    }
    return {name: values for name, values in (channels | changes).items() if values is not None}


def between(from_s, to_s, level=1.0):
    return np.where(np.abs(TIME_S - (from_s + to_s) / 2) <= (to_s - from_s) / 2 + 1e-9, level, 0.0)


def part(channels, from_s=0.0, to_s=99.0):
    return {name: values[between(from_s, to_s) > 0] for name, values in channels.items()}
