"""From files to batches of runs."""
