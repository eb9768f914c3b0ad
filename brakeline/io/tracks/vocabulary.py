"""The channels and the units of time that a track profile may name."""

from brakeline.model.channels import CHANNELS

BODIES = ("vut", "target")
GEOGRAPHIC = {f"{body}_{axis}_deg": "°" for body in BODIES for axis in ("latitude", "longitude")}
CHANNEL_UNITS = CHANNELS | GEOGRAPHIC
EPOCH_UNITS = {
    f"{epoch}_{unit}": size_s
    for epoch in ("unix", "gps")
    for unit, size_s in {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}.items()
}
CLOCK_UNITS = ("hhmmss", "timestamp", *EPOCH_UNITS)
