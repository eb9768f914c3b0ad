"""An S3 server on loopback. The tests that need it are skipped without the s3 extra and moto."""

import uuid
from contextlib import contextmanager

import pytest

from brakeline.store import claims


def _s3():
    pytest.importorskip("boto3")
    from brakeline.io.folders import s3

    return s3


@contextmanager
def s3_server():
    server = pytest.importorskip("moto.server").ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.get_host_and_port()[1]}")
        _s3()._shared_client.cache_clear()
        try:
            yield
        finally:
            for release_id in list(claims._held):  # of releases that a test staged and left
                claims.unlock(release_id)
            server.stop()


def new_bucket():
    name = f"test-{uuid.uuid4().hex}"
    _s3()._shared_client().create_bucket(Bucket=name)
    return f"s3://{name}"


@contextmanager
def on_event(event, handler):
    """Call `handler` on one of botocore's events, such as `after-call.s3.GetObject`."""
    events = _s3()._shared_client().meta.events
    events.register(event, handler)
    try:
        yield
    finally:
        events.unregister(event, handler)


def failing(operation, error, when=lambda parameters: True):
    """Make calls of that operation raise `error` instead of reaching the server."""

    def fail(params, **_):
        if when(params):
            raise error

    return on_event(f"provide-client-params.s3.{operation}", fail)


def refusal(status):
    from botocore.exceptions import ClientError

    return ClientError({"Error": {"Code": "X"}, "ResponseMetadata": {"HTTPStatusCode": status}}, "GetObject")


@contextmanager
def requests_made():
    """Collect the operation and the key of each request."""
    made = []

    def record(params, model, **_):
        made.append((model.name, params.get("Key")))

    with on_event("provide-client-params.s3", record):
        yield made
