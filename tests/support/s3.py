"""A mock S3 server on loopback, in this process. A test can watch its requests and change its answers."""

import io
import logging
import os
import threading
import uuid
from contextlib import contextmanager
from functools import cache

import pytest

from brakeline.store import claims
from tests.support.no_cloud import shut_out_clouds

shut_out_clouds()

_handlers = []


@cache
def _mock_endpoint():
    from moto.server import create_backend_app
    from werkzeug import Request, Response
    from werkzeug.serving import make_server

    moto = create_backend_app("s3")
    one_at_a_time = threading.Lock()  # moto does not check a condition and write in one step

    @Request.application
    def serve(request):
        body = request.get_data()

        def forward():
            request.environ["wsgi.input"] = io.BytesIO(body)
            with one_at_a_time:
                return Response.from_app(moto, request.environ, buffered=True)

        for handler in _handlers[::-1]:
            if (answer := handler(request, forward)) is not None:
                return answer
        return forward()

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, serve, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"http://127.0.0.1:{server.port}"


@contextmanager
def settings(**variables):
    """Use these environment variables. None removes one."""
    from brakeline.io.folders import aws

    with pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.delenv(name, raising=False) if value is None else patch.setenv(name, str(value))
        aws._account = None
        try:
            yield
        finally:
            for release_id in list(claims._held):  # of releases that a test staged and left
                claims.unlock(release_id)
            aws._account = None


def s3_server():
    pytest.importorskip("moto.server")
    return settings(AWS_ENDPOINT_URL=_mock_endpoint())


@cache
def _boto3_client(endpoint):
    import boto3

    return boto3.Session().client("s3", endpoint_url=endpoint)


def other_client():
    """boto3's client for the server in use. It does what other programs do to a bucket."""
    return _boto3_client(os.environ["AWS_ENDPOINT_URL"])


def new_bucket():
    name = f"test-{uuid.uuid4().hex}"
    other_client().create_bucket(Bucket=name)
    return f"s3://{name}"


@contextmanager
def answering(handler):
    """Let `handler(request, forward)` answer first. If it gives None, the server answers as usual."""
    _handlers.append(handler)
    try:
        yield
    finally:
        _handlers.remove(handler)


def refusal(status, code="Refused", **headers):
    from werkzeug import Response

    return Response(f"<Error><Code>{code}</Code><Message>{code}.</Message></Error>", status, headers)


def failing(method, answer, when=lambda request: True):
    """Give this answer to requests with that method, or with any for `*`."""
    return answering(lambda request, _: answer if method in ("*", request.method) and when(request) else None)


@contextmanager
def requests_made():
    """Collect the method and the key of each request."""
    made = []
    with answering(lambda request, _: made.append((request.method, request.path[1:].partition("/")[2]))):
        yield made
