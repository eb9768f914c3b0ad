"""Beam counters, in the namespace `brakeline`. A runner without counters, such as Dask, ignores them."""

from apache_beam.metrics import Metrics

NAMESPACE = "brakeline"
FILES = Metrics.counter(NAMESPACE, "files")
RUNS = Metrics.counter(NAMESPACE, "runs")
REJECTS = Metrics.counter(NAMESPACE, "rejects")
