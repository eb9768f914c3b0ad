"""Build and run a Beam pipeline on the runner that the command line names."""

import logging
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from brakeline.errors import BrakelineError


@dataclass(frozen=True)
class Runner:
    """A runner and its options."""

    name: str = "local"
    dask_scheduler: str | None = None
    beam_options: tuple[str, ...] = ()

    @property
    def is_local(self) -> bool:
        """Say whether the steps run in this process."""
        return self.name == "local"

    @property
    def is_dask(self) -> bool:
        """Say whether the steps run on a Dask cluster."""
        return self.name == "dask"

    @property
    def is_dataflow(self) -> bool:
        """Say whether the steps run on Google Cloud Dataflow."""
        return "dataflow" in self.name.lower()

    @property
    def only_builds_graph(self) -> bool:
        """Say whether Beam's own `--dry_run` was given."""
        if not self.beam_options:
            return False
        from apache_beam.options.pipeline_options import TestOptions

        return bool(TestOptions(list(self.beam_options)).dry_run)

    def check_reaches(self, data: str, out: str) -> None:
        """Refuse to start if the workers cannot see the folders."""
        if self.is_dataflow and not (data.startswith("s3://") and out.startswith("s3://")):
            raise BrakelineError("Dataflow's workers cannot see this machine's folders. Give s3:// URLs.")
        if self.is_dask:
            if find_spec("distributed") is None:
                raise BrakelineError("--runner dask needs its extra: `pip install 'brakeline[dask]'`.")
            from pipelines.cluster import check_workers

            check_workers(str(self.dask_scheduler), data)

    def pipeline(self, streaming: bool = False) -> Any:
        """Give an empty pipeline for this runner."""
        import apache_beam as beam
        from apache_beam.options.pipeline_options import PipelineOptions

        words = list(self.beam_options)
        if self.is_local:
            logging.getLogger("apache_beam").setLevel(logging.CRITICAL)
            # DirectRunner would try to download Prism. This one runs in memory and opens no port.
            return beam.Pipeline("FnApiRunner", PipelineOptions(words))
        if self.is_dask:
            from apache_beam.runners.dask.dask_runner import DaskRunner

            # By default 128 batches would make one task, on one worker.
            words += [f"--dask_client_address={self.dask_scheduler}", "--dask_partition_size=1"]
            return beam.Pipeline(DaskRunner(), PipelineOptions(words))
        if self.only_builds_graph:
            words += ["--no_auth", "--experiments=disable_logging_submission_environment"]
        options = PipelineOptions(words + ["--streaming"] * streaming)
        if self.is_dataflow:
            _check_dataflow(options)
        try:
            return beam.Pipeline(self.name, options)
        except ValueError as error:
            raise BrakelineError(f"Beam refuses --runner {self.name} or its options: {error}") from None

    def run(self, pipeline: Any) -> None:
        """Run a pipeline to its end."""
        if self.only_builds_graph and not self.is_dataflow:  # the others would ignore the option and run it
            pipeline.to_runner_api()
            return
        try:
            result = pipeline.run()
            if self.is_dask:
                from pipelines.cluster import wait_and_close

                wait_and_close(result)
            else:
                result.wait_until_finish()
        except BaseException as error:
            if (raised := _as_raised(error)) is not error:
                raise raised from None
            raise


def _check_dataflow(options: Any) -> None:
    """Without these Beam would ask Google Cloud for defaults, and make a bucket, even in a dry run."""
    from apache_beam.options.pipeline_options import GoogleCloudOptions
    from apache_beam.options.pipeline_options_validator import PipelineOptionsValidator

    if find_spec("apitools") is None:
        raise BrakelineError("Dataflow needs the gcp extra: `pip install 'brakeline[gcp]'`.")
    given = options.view_as(GoogleCloudOptions)
    if not (given.project and given.region and given.temp_location):
        raise BrakelineError(
            "Dataflow needs, after --, the options --project, --region and --temp_location=gs://BUCKET/FOLDER."
        )
    if faults := PipelineOptionsValidator(options, None).validate_gcs_path(given, "temp_location"):
        raise BrakelineError(f"Beam refuses --temp_location. {faults[0]}")


def _as_raised(error: BaseException) -> BaseException:
    """Unwrap a full disk, bad input or an interrupt from the exception that Beam puts around it."""
    inner = error
    while getattr(inner, "_tagged_with_step", False) and inner.__context__:
        inner = inner.__context__
    return inner if isinstance(inner, OSError | BrakelineError | KeyboardInterrupt | SystemExit) else error
