"""From recordings to runs: find the approaches, cut them out, and tell which run each is."""
