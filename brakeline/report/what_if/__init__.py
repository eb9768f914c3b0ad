"""The `study` command: replay a published release under other strategies and limits."""
