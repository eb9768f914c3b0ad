"""Prepare the values that the suites judge, and turn their findings into verdicts."""
