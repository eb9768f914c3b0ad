"""Read the user's Great Expectations suites, without that library and without running any of their text."""
