"""The options of a job on Flink, and the wait for its end."""

import json
import logging
import re
import textwrap
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import grpc
from apache_beam.options.pipeline_options import GoogleCloudOptions, PortableOptions, StandardOptions
from apache_beam.portability.api import beam_job_api_pb2, beam_job_api_pb2_grpc

from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.report.printing import printable
from pipelines.error_notes import noted_error
from pipelines.flink.cluster import last_failure
from pipelines.flink.job_server import WORKER, JobServer, job_server

_log = logging.getLogger(__name__)
PARALLELISM = 2
_CHECKPOINT_EVERY_MS = 10_000
_ASK_STATE_EVERY_S, _ASK_FAILURES_EVERY_S = 0.25, 3.0
_MESSAGES_TIMEOUT_S = 10.0
_LONGEST_CAUSE = 200  # characters
_STATES = beam_job_api_pb2.JobState
_ENDED = (_STATES.DONE, _STATES.FAILED, _STATES.CANCELLED)
# Java names each cause of a failure on a line of its own, and Python's traceback ends with its exception.
_CAUSE = re.compile(r"^(?:Caused by: )?(?:\w+\.)*(\w+(?:Error|Exception)\b.*)$", re.MULTILINE)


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
def with_job_server(pipeline: Any, master: str | None) -> Iterator[Callable[[], None]]:
    """Start a job server for a pipeline, and give a function that runs it there to its end.

    That raises what a step raised, or a `BrakelineError` about Flink. The block's end cancels the job.
    """
    options = pipeline.options
    name, streaming = options.view_as(GoogleCloudOptions).job_name, options.view_as(StandardOptions).streaming
    with job_server(master, name, streaming) as server:
        options.view_as(PortableOptions).job_endpoint = server.endpoint
        yield lambda: _run_to_end(pipeline, server, name)


def _run_to_end(pipeline: Any, server: JobServer, name: str) -> None:
    """Beam's own wait would hide restarts, and print Java's stack traces for any bad input."""
    try:
        pipeline.run()
        with grpc.insecure_channel(server.endpoint) as channel:
            service = beam_job_api_pb2_grpc.JobServiceStub(channel)
            (job,) = service.GetJobs(beam_job_api_pb2.GetJobsRequest()).job_info
            state = _follow(service, job.job_id, server.rest_address, name)
            if state == _STATES.DONE:
                return
            failure = _reported_error(service, job.job_id) or _STATES.Enum.Name(state)
    except grpc.RpcError:
        raise BrakelineError(
            message("Beam's job server for Flink went away. Check this machine's memory, and try again.")
        ) from None
    raise noted_error(failure) or BrakelineError(
        message(
            "The job ended on Flink with: {cause}. "
            "Read the task managers' logs, or run it again with --verbose to see the whole trace.",
            cause=_root_cause(failure),
        )
    )


def _follow(service: Any, job_id: str, rest_address: str, name: str) -> int:
    """Wait for the job's last state. Tell of each restart, and raise an error that no restart will mend."""
    known_failure, known_cause, ask_at = None, None, 0.0
    while (state := service.GetState(beam_job_api_pb2.GetJobStateRequest(job_id=job_id)).state) not in _ENDED:
        time.sleep(_ASK_STATE_EVERY_S)
        if time.monotonic() < ask_at:
            continue
        failure, ask_at = last_failure(rest_address, name), time.monotonic() + _ASK_FAILURES_EVERY_S
        if failure is None or failure == known_failure:
            continue
        if error := noted_error(failure):
            raise error
        known_failure, cause = failure, _root_cause(failure)
        if cause != known_cause:
            known_cause = cause
            _log.warning(message("Flink restarts the job after: {cause}.", cause=cause))
    return int(state)


def _reported_error(service: Any, job_id: str) -> str:
    """Give the messages of a job that has ended. The server may leave their stream open."""
    texts, request = [], beam_job_api_pb2.JobMessagesRequest(job_id=job_id)
    with suppress(grpc.RpcError):
        for news in service.GetMessageStream(request, timeout=_MESSAGES_TIMEOUT_S):
            texts.append(news.message_response.message_text)
    return "\n".join(texts).strip()


def _root_cause(trace: str) -> str:
    _log.info("Flink reported: %s", trace)
    causes = _CAUSE.findall(trace) or [trace]
    return printable(textwrap.shorten(causes[-1], _LONGEST_CAUSE).rstrip("."))
