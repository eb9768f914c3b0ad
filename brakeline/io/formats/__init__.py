"""Log formats other than Parquet, and what reading any file takes: encodings, units, archives."""
