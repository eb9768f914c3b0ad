"""Sheets as people save them: vehicles, pre-data, points, results and run logs."""
