"""Reading the data folder: files, logger formats, track profiles and sheets."""
