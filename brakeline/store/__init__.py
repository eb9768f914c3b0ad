"""Immutable releases behind one atomic switch."""
