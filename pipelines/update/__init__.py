"""What a job must redo, and how its results join those already published."""
