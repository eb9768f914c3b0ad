"""The streaming job: notice arriving files and publish their verdicts."""
