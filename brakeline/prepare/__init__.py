"""Get a data folder and a track ready: init, check, inspect, convert and the brake set-up."""
