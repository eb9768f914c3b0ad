"""Track profiles: from a logger's names, units and frame to ours."""
