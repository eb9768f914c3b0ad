"""The run-count study and programme health: replay by vehicle, tally in any order, divide last."""
