"""Protocol editions as data."""
