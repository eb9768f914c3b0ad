"""For the dashboards, until they read `study_verdicts`."""

from brakeline.study.intervals import MIN_VEHICLES

__all__ = ["MIN_VEHICLES"]
