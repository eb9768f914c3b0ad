"""What the suites look at, and what their findings mean for a run."""
