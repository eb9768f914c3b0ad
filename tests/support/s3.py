"""An S3 server on loopback."""

import uuid
from contextlib import contextmanager

import boto3
import pytest
from moto.server import ThreadedMotoServer

from brakeline.io.folders import s3
from brakeline.store import claims


@contextmanager
def s3_server():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.get_host_and_port()[1]}")
        s3._shared_client.cache_clear()
        try:
            yield
        finally:
            while claims._held:  # of releases that a test staged and left
                claims._held.popitem()[1].close()
            server.stop()


def new_bucket():
    name = f"test-{uuid.uuid4().hex}"
    boto3.Session().client("s3").create_bucket(Bucket=name)
    return f"s3://{name}"


@contextmanager
def failing(operation, error, when=lambda parameters: True):
    """Calls of that operation raise `error` instead of reaching the server."""

    def fail(params, **_):
        if when(params):
            raise error

    events, event = s3._shared_client().meta.events, f"provide-client-params.s3.{operation}"
    events.register(event, fail)
    try:
        yield
    finally:
        events.unregister(event, fail)
