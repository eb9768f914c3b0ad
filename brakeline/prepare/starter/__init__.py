"""Start a data folder: blank workbooks, and drafts from a log."""
