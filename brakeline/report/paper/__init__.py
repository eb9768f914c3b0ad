"""The committee's paper: one page to print, its figures, and a workbook of their data."""
