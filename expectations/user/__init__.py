"""Run the user's own suites: fouls before scoring, and warnings and blocks on the finished tables."""
