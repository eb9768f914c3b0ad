"""`python -m pipelines` is `brakeline`."""

from pipelines.process import run

run()
