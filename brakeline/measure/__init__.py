"""From a batch of runs to one row of facts per run."""
