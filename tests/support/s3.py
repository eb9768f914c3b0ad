"""An S3 server on loopback."""

import os
import uuid
from contextlib import contextmanager

import boto3
import pytest
from moto.server import ThreadedMotoServer

from brakeline.storage import s3
from brakeline.store import claims


@contextmanager
def s3_server():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    settings = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_MAX_ATTEMPTS": "1",
        "no_proxy": "127.0.0.1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in settings.items():
            patch.setenv(name, value)
        # The client is made now and stays, so that no thread can later make one with other settings.
        s3._shared_client.cache_clear()
        s3._shared_client()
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
