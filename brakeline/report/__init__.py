"""Showing a release: pages, workbooks, explanations and terminal text."""
