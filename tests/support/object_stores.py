"""Real object stores on loopback: SeaweedFS for S3, and Azurite. `.ci/servers` installs them.

Each is started when a test first needs it, and is ended with the process.
"""

import atexit
import base64
import hmac
import json
import os
import shutil
import socket
import subprocess
import tempfile
import time
import urllib.request
import uuid
from contextlib import ExitStack, contextmanager
from email.utils import formatdate
from functools import cache
from pathlib import Path

import pytest

from tests.support.s3 import new_bucket, other_client, s3_server, settings

REAL_STORES = [pytest.param(kind, marks=pytest.mark.server) for kind in ("seaweedfs", "azurite")]
READER_KEY = "reader"  # SeaweedFS lets this key list and read, and nothing else
_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "brakeline/servers")
_BUCKET = "tests"
_START_WITHIN_S = 180


@contextmanager
def place_on(kind):
    """Give the URL of an empty folder on `s3` (the mock), `seaweedfs` or `azurite`."""
    if kind == "s3":
        with s3_server():
            yield f"{new_bucket()}/folder"
    elif kind == "seaweedfs":
        with settings(AWS_ENDPOINT_URL=_seaweedfs()):
            yield f"s3://{_BUCKET}/{uuid.uuid4().hex}"
    else:
        with settings(AZURE_STORAGE_ENDPOINT=_azurite()):
            yield f"az://{_BUCKET}/{uuid.uuid4().hex}"


def names_left(folder, prefix=""):
    """The names in a folder after a removal. SeaweedFS goes on listing an emptied folder for a while."""
    listing = folder.listed() if folder.url.startswith(f"s3://{_BUCKET}/") else folder
    return listing.names(prefix)


@cache
def _seaweedfs():
    folder = _scratch_folder()
    identities = [
        {"name": key, "credentials": [{"accessKey": key, "secretKey": "dummy"}], "actions": actions}
        for key, actions in (("dummy", ["Admin", "Read", "List", "Write"]), (READER_KEY, ["Read", "List"]))
    ]
    (folder / "s3.json").write_text(json.dumps({"identities": identities}))
    names = [f"{part}.port{kind}" for part in ("master", "volume", "filer", "s3") for kind in ("", ".grpc")]
    ports = dict(zip(names, _free_ports(len(names)), strict=True))
    endpoint = f"http://127.0.0.1:{ports['s3.port']}"
    command = [_program("weed", "seaweedfs/bin"), f"-logdir={folder}", "server", f"-dir={folder}"]
    command += ["-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false", "-master.peers=none"]
    command += ["-s3", f"-s3.config={folder}/s3.json", "-s3.port.iceberg=0"]
    command += [f"-{part}.localSocket={folder}/{part}.sock" for part in ("filer", "s3")]
    command += ["-master.volumeSizeLimitMB=64", "-volume.max=32", "-volume.minFreeSpace=0"]
    command += [f"-{name}={port}" for name, port in ports.items()]

    def make_bucket():
        socket.create_connection(("127.0.0.1", ports["s3.port"])).close()
        with settings(AWS_ENDPOINT_URL=endpoint):
            if not other_client().list_buckets()["Buckets"]:
                other_client().create_bucket(Bucket=_BUCKET)
            other_client().put_object(Bucket=_BUCKET, Key="ready", Body=b"ready" * 1000)

    _start(command, folder, make_bucket)
    return endpoint


@cache
def _azurite():
    folder, (port,) = _scratch_folder(), _free_ports(1)
    account, key = os.environ["AZURE_STORAGE_ACCOUNT_NAME"], os.environ["AZURE_STORAGE_ACCOUNT_KEY"]
    endpoint = f"http://127.0.0.1:{port}/{account}"
    command = [_program("azurite-blob", "azurite/node_modules/.bin"), "--blobHost", "127.0.0.1"]
    command += ["--blobPort", str(port), "--inMemoryPersistence", "--silent"]
    command += ["--disableTelemetry", "--skipApiVersionCheck"]

    def make_container():
        """obstore makes no containers, so this signs as in Azure's "Authorize with Shared Key"."""
        headers = {"x-ms-date": formatdate(usegmt=True), "x-ms-version": "2023-11-03"}
        lines = ["PUT", *[""] * 11, *(f"{name}:{value}" for name, value in headers.items())]
        lines += [f"/{account}/{account}/{_BUCKET}", "restype:container"]
        signature = hmac.digest(base64.b64decode(key), "\n".join(lines).encode(), "sha256")
        headers["Authorization"] = f"SharedKey {account}:{base64.b64encode(signature).decode()}"
        url = f"{endpoint}/{_BUCKET}?restype=container"
        urllib.request.urlopen(urllib.request.Request(url, headers=headers, method="PUT")).close()

    _start(command, folder, make_container, AZURITE_ACCOUNTS=f"{account}:{key}")
    return endpoint


def _program(name, cached_in):
    found = shutil.which(name) or shutil.which(name, path=_CACHE / cached_in)
    return found or pytest.fail(f"{name} is missing. Install it with .ci/servers.")


def _scratch_folder():
    folder = tempfile.mkdtemp(prefix="store-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _free_ports(count):
    with ExitStack() as stack:
        listeners = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [listener.getsockname()[1] for listener in listeners]


def _start(command, folder, prepare, **variables):
    """Start a server, and call `prepare` until it succeeds."""
    with (folder / "log").open("wb") as log:
        server = subprocess.Popen(command, cwd=folder, env=os.environ | variables, stdout=log, stderr=log)
    atexit.register(server.wait)
    atexit.register(server.kill)
    deadline = time.monotonic() + _START_WITHIN_S
    while True:
        try:
            return prepare()
        except Exception as error:
            if server.poll() is not None or time.monotonic() > deadline:
                pytest.exit(f"{command[0]} did not start: {error}\n{(folder / 'log').read_text()[-2000:]}", 1)
        time.sleep(0.3)
