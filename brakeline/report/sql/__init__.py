"""A release for SQL: its tables and views in DuckDB, and their mirror in PostgreSQL."""
