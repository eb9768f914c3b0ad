"""Draft a track profile and a run log from a log that nobody has described yet."""
