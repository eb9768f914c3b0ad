"""Build and run a Beam pipeline on the runner that the command line names."""

import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.model.extras import needs_extra
from pipelines.error_notes import noted_error


@dataclass(frozen=True)
class Runner:
    """A runner and its options."""

    name: str = "local"
    dask_scheduler: str | None = None
    beam_options: tuple[str, ...] = ()
    flink_master: str | None = None  # None: a Flink of the job's own

    @property
    def is_local(self) -> bool:
        """Say whether the steps run in this process."""
        return self.name == "local"

    @property
    def is_dask(self) -> bool:
        """Say whether the steps run on a Dask cluster."""
        return self.name == "dask"

    @property
    def is_flink(self) -> bool:
        """Say whether the steps run on Flink, through a job server that the job starts."""
        return self.name == "flink"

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
        if self.is_dataflow and not ("://" in data and "://" in out):
            raise BrakelineError(
                message(
                    "Dataflow's workers cannot see this machine's folders. Give s3://, gs:// or az:// URLs."
                )
            )
        if self.is_dask:
            if find_spec("distributed") is None:
                raise BrakelineError(needs_extra("--runner dask", "dask"))
            from pipelines.cluster import check_workers

            check_workers(str(self.dask_scheduler), data)
        if self.is_flink:
            from pipelines.flink.job_server import check_installed

            check_installed(self.flink_master)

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
        if self.is_flink:
            logging.getLogger("apache_beam").setLevel(logging.ERROR)
            return beam.Pipeline("PortableRunner", PipelineOptions(self._flink_options(streaming) + words))
        if self.only_builds_graph:
            words += ["--no_auth", "--experiments=disable_logging_submission_environment"]
        options = PipelineOptions(words + ["--streaming"] * streaming)
        if self.is_dataflow:
            _check_dataflow(options)
        try:
            return beam.Pipeline(self.name, options)
        except ValueError as error:
            raise BrakelineError(
                message("Beam refuses --runner {name} or its options: {error}", name=self.name, error=error)
            ) from None

    def run(self, pipeline: Any) -> None:
        """Run a pipeline to its end."""
        if self.only_builds_graph and not self.is_dataflow:  # the others would ignore the option and run it
            pipeline.to_runner_api()
            return
        with self._ready_to_run(pipeline, []) as run_to_end:
            run_to_end()

    @contextmanager
    def running(self, pipeline: Any) -> Iterator[Future[None]]:
        """Run a stream while the block runs, and give a future of its end.

        Afterwards it is cancelled. The local runner cannot cancel, so its source must be ended too.
        """
        end: Future[None] = Future()
        submitted: list[Any] = []

        def run(run_to_end: Callable[[], None]) -> None:
            try:
                run_to_end()
                end.set_result(None)
            except BaseException as error:
                end.set_exception(error)

        with self._ready_to_run(pipeline, submitted) as run_to_end:
            threading.Thread(target=run, args=(run_to_end,), name="pipeline", daemon=True).start()
            try:
                yield end
            finally:
                if submitted and not self.is_local and not end.done():
                    submitted[0].cancel()

    def _flink_options(self, streaming: bool) -> list[str]:
        from pipelines.flink.cluster import free_slots
        from pipelines.flink.submit import PARALLELISM, flink_options

        if self.flink_master and not self.only_builds_graph:
            return flink_options(streaming, free_slots(self.flink_master))
        return flink_options(streaming, PARALLELISM)

    def _ready_to_run(
        self, pipeline: Any, submitted: list[Any]
    ) -> AbstractContextManager[Callable[[], None]]:
        """Start what the runner needs, and give a function that runs the pipeline to its end."""
        if not self.is_flink:
            return nullcontext(lambda: self._run_to_end(pipeline, submitted))
        from pipelines.flink.submit import with_job_server

        return with_job_server(pipeline, self.flink_master)

    def _run_to_end(self, pipeline: Any, submitted: list[Any]) -> None:
        """Add Beam's handle of the job to `submitted`, and wait. Raise a step's error as it was raised."""
        try:
            result = pipeline.run()
            submitted.append(result)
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
        raise BrakelineError(needs_extra("Dataflow", "gcp"))
    given = options.view_as(GoogleCloudOptions)
    if not (given.project and given.region and given.temp_location):
        raise BrakelineError(
            message(
                "Dataflow needs, after --, the options --project, --region and "
                "--temp_location=gs://BUCKET/FOLDER."
            )
        )
    if faults := PipelineOptionsValidator(options, None).validate_gcs_path(given, "temp_location"):
        raise BrakelineError(message("Beam refuses --temp_location. {fault}", fault=faults[0]))


def _as_raised(error: BaseException) -> BaseException:
    """Unwrap a full disk, bad input or an interrupt from the exception that Beam puts around it."""
    inner = error
    while getattr(inner, "_tagged_with_step", False) and inner.__context__:
        inner = inner.__context__
    if isinstance(inner, OSError | BrakelineError | KeyboardInterrupt | SystemExit):
        return inner
    return noted_error(str(error)) or error
