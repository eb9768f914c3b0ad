"""The options of a job on Flink, and the wait for its end."""

import json
import logging
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import grpc
from apache_beam.options.pipeline_options import GoogleCloudOptions, PortableOptions, StandardOptions
from apache_beam.portability.api import beam_job_api_pb2, beam_job_api_pb2_grpc

from brakeline.errors import BrakelineError
from brakeline.messages import message
from pipelines.error_notes import noted_error
from pipelines.flink.job_server import WORKER, job_server

_log = logging.getLogger(__name__)
PARALLELISM = 2
_CHECKPOINT_EVERY_MS = 10_000
_STATES = beam_job_api_pb2.JobState
# Java names each cause of a failure on a line of its own, and Python's traceback ends with its exception.
_CAUSE = re.compile(r"^(?:Caused by: )?((?:\w+\.)*\w+(?:Error|Exception)\b.*)$", re.MULTILINE)


def flink_options(streaming: bool, slots: int) -> list[str]:
    """Give Beam's options for Flink. The user's own come after them, and so win."""
    options = [
        f"--job_name=brakeline-{'watch' if streaming else 'batch'}-{uuid.uuid4().hex[:8]}",
        f"--parallelism={min(slots, PARALLELISM)}",
        "--environment_type=PROCESS",
        f"--environment_config={json.dumps({'command': WORKER})}",
        "--sdk_location=container",  # the workers have Beam already
        "--experiments=disable_logging_submission_environment",
        "--job_server_timeout=300",
    ]
    if streaming:
        options += [
            "--streaming",
            f"--checkpointing_interval={_CHECKPOINT_EVERY_MS}",
            "--max_bundle_size=1",  # elements are few and large, and none should wait for company
            # A checkpoint times out behind a long recording. The next one will do.
            "--tolerable_checkpoint_failure_number=1000",
        ]
    return options


@contextmanager
def with_job_server(pipeline: Any, master: str | None) -> Iterator[None]:
    """Point a pipeline at a job server of its own, for as long as the block runs."""
    options = pipeline.options
    name, streaming = options.view_as(GoogleCloudOptions).job_name, options.view_as(StandardOptions).streaming
    with job_server(master, name, streaming) as endpoint:
        options.view_as(PortableOptions).job_endpoint = endpoint
        yield


def run_to_end(pipeline: Any) -> None:
    """Submit the pipeline and wait. Beam's own wait would print Java's stack traces for any bad input.

    Raises:
        BrakelineError, OSError: What a step raised, or what went wrong in Flink.
    """
    try:
        pipeline.run()
        state, failure = _wait(pipeline.options.view_as(PortableOptions).job_endpoint)
    except grpc.RpcError:
        raise BrakelineError(
            message("Beam's job server for Flink went away. Check this machine's memory, and try again.")
        ) from None
    if state == _STATES.DONE:
        return
    _log.info("Flink reported: %s", failure)
    causes = _CAUSE.findall(failure) or [_STATES.Enum.Name(state)]
    raise noted_error(failure) or BrakelineError(
        message(
            "The job ended on Flink with: {cause}. "
            "Read the task managers' logs, or run it again with --verbose to see the whole trace.",
            cause=causes[-1].rstrip("."),
        )
    )


def _wait(endpoint: str) -> tuple[int, str]:
    """Give the last state of the server's one job, and the errors that it reported."""
    state, errors = _STATES.UNSPECIFIED, []
    with grpc.insecure_channel(endpoint) as channel:
        service = beam_job_api_pb2_grpc.JobServiceStub(channel)
        (job,) = service.GetJobs(beam_job_api_pb2.GetJobsRequest()).job_info
        for news in service.GetMessageStream(beam_job_api_pb2.JobMessagesRequest(job_id=job.job_id)):
            if news.HasField("message_response"):
                errors.append(news.message_response.message_text)
                continue
            state = news.state_response.state
            if state in (_STATES.DONE, _STATES.FAILED, _STATES.CANCELLED):
                break
    return state, "\n".join(errors)
