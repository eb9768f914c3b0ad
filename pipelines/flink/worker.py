"""`brakeline-worker`: the Python process that a Flink task manager starts to run the steps.

It does what the boot program of Beam's containers does, but installs nothing and opens no port.
"""

import argparse
import json
import os

from pipelines.tuning import tune_process


def main() -> None:
    """Ask the task manager for this worker's settings, and work for it until it goes away."""
    parser = argparse.ArgumentParser(description="Flink's task managers start this. Do not run it yourself.")
    parser.add_argument("--id", required=True)
    parser.add_argument("--provision_endpoint", required=True)
    arguments, _ = parser.parse_known_args()
    tune_process()
    _work(arguments.id, arguments.provision_endpoint)


def _work(worker_id: str, provision_endpoint: str) -> None:
    import grpc
    from apache_beam.portability.api import beam_provision_api_pb2, beam_provision_api_pb2_grpc
    from apache_beam.runners.worker import sdk_worker_main
    from google.protobuf import json_format, text_format

    from pipelines.warm_up import warm_up

    with grpc.insecure_channel(provision_endpoint) as channel:
        service = beam_provision_api_pb2_grpc.ProvisionServiceStub(channel)
        request = beam_provision_api_pb2.GetProvisionInfoRequest()
        info = service.GetProvisionInfo(request, metadata=[("worker_id", worker_id)]).info
    options = json_format.MessageToDict(info.pipeline_options)
    os.environ.update(
        WORKER_ID=worker_id,
        PIPELINE_OPTIONS=json.dumps(options),
        CONTROL_API_SERVICE_DESCRIPTOR=text_format.MessageToString(info.control_endpoint),
        LOGGING_API_SERVICE_DESCRIPTOR=text_format.MessageToString(info.logging_endpoint),
        RUNNER_CAPABILITIES=" ".join(info.runner_capabilities),
    )
    if options.get("beam:option:streaming:v1"):
        warm_up()
    try:
        sdk_worker_main.main([])
    finally:
        os._exit(0)  # Beam's threads would wait for ever for a task manager that was killed
