"""A simulated test programme. It shares no measuring or assessing code with the pipeline."""
