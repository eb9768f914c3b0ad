"""From the command line's choice of runner to a Beam pipeline."""

import logging
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Runner:
    name: str = "local"
    dask_scheduler: str | None = None
    beam_options: tuple[str, ...] = ()

    @property
    def is_local(self) -> bool:
        return self.name == "local"

    def pipeline(self) -> Any:
        import apache_beam as beam
        from apache_beam.options.pipeline_options import PipelineOptions

        options = ["--no_pipeline_type_check", *self.beam_options]
        if self.is_local:
            logging.getLogger("apache_beam").setLevel(logging.CRITICAL)
            # DirectRunner would try to download Prism. This one runs in memory and opens no port.
            return beam.Pipeline("FnApiRunner", PipelineOptions(options))
        return beam.Pipeline(self.name, PipelineOptions(options))
