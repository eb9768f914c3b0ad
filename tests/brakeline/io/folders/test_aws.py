"""S3's endpoint, region and credentials are those that the AWS tools would use, also when they change."""

import json
import os
import re
import sys
import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from werkzeug import Response
from werkzeug.serving import make_server, make_ssl_devcert

from brakeline.io.folders.client import connection_to
from brakeline.io.folders.locate import open_folder
from tests.support.manual import ROOT, blocks
from tests.support.s3 import (
    answering,
    failing,
    new_bucket,
    other_client,
    refusal,
    requests_made,
    s3_server,
    settings,
)

NO_KEYS = {"AWS_ACCESS_KEY_ID": None, "AWS_SECRET_ACCESS_KEY": None}


@pytest.fixture
def folder():
    with s3_server():
        folder = open_folder(new_bucket())
        folder.write("x", b"1")
        yield folder


def signer(request):
    """The key and the region that a request was signed with."""
    return re.search(r"Credential=(\w+)/\d+/([\w-]+)/", request.headers["Authorization"]).groups()


def signer_of_a_read(folder):
    seen = []
    with answering(lambda request, _: seen.append(signer(request))):
        assert folder.read("x") == b"1"
    return seen[-1]


def test_a_profile_gives_the_keys_the_region_and_the_endpoint(folder, tmp_path):
    (tmp_path / "config").write_text(
        "[profile lab]\naws_access_key_id = LAB\naws_secret_access_key = dummy\nregion = ap-northeast-1\n"
        f"endpoint_url = {os.environ['AWS_ENDPOINT_URL']}\n"
    )
    # Should the profile be overlooked, there are no keys, and so no request is sent.
    unset = NO_KEYS | {"AWS_ENDPOINT_URL": None, "AWS_DEFAULT_REGION": None}
    endpoint = os.environ["AWS_ENDPOINT_URL"]
    with settings(AWS_CONFIG_FILE=tmp_path / "config", AWS_PROFILE="lab", **unset):
        assert dict(connection_to(folder.url).options)["aws_endpoint"] == endpoint
        assert signer_of_a_read(folder) == ("LAB", "ap-northeast-1")


@pytest.mark.parametrize("answer", [refusal(400, "ExpiredToken"), refusal(403, "InvalidAccessKeyId")])
def test_keys_that_another_program_has_renewed_are_read_again(folder, tmp_path, answer):
    def log_in(key):
        (tmp_path / "keys").write_text(f"[default]\naws_access_key_id={key}\naws_secret_access_key=dummy\n")

    log_in("OLD")
    with settings(AWS_SHARED_CREDENTIALS_FILE=tmp_path / "keys", **NO_KEYS):
        assert signer_of_a_read(folder)[0] == "OLD"
        with failing("*", answer, lambda request: signer(request)[0] == "OLD"):
            with pytest.raises(PermissionError):
                folder.read("x")
            log_in("NEW")
            assert signer_of_a_read(folder)[0] == "NEW"


def test_keys_with_an_end_are_renewed_before_it(folder, tmp_path):
    def issue(key, lasts):
        keys = {"Version": 1, "AccessKeyId": key, "SecretAccessKey": "dummy", "SessionToken": "dummy"}
        (tmp_path / "keys").write_text(json.dumps(keys | {"Expiration": str(datetime.now(UTC) + lasts)}))

    (tmp_path / "show.py").write_text(f"print(open({str(tmp_path / 'keys')!r}).read())")
    command = f'"{Path(sys.executable).as_posix()}" -S "{tmp_path.as_posix()}/show.py"'
    (tmp_path / "config").write_text(f"[default]\ncredential_process = {command}\n")
    issue("OLD", timedelta(minutes=5))
    with settings(AWS_CONFIG_FILE=tmp_path / "config", **NO_KEYS):
        assert signer_of_a_read(folder)[0] == "OLD"
        issue("NEW", timedelta(hours=1))
        assert signer_of_a_read(folder)[0] == "NEW"


def test_a_profile_may_put_the_bucket_in_the_host_name(tmp_path):
    (tmp_path / "config").write_text("[default]\ns3 =\n  addressing_style = virtual\n")
    with settings(AWS_CONFIG_FILE=tmp_path / "config", AWS_ENDPOINT_URL="http://localhost:0"):
        options = dict(connection_to("s3://lab/data").options)  # nothing is sent
    assert options["aws_endpoint"] == "http://lab.localhost:0"
    assert options["aws_virtual_hosted_style_request"] == "true"


def test_a_private_certificate_is_trusted_only_if_the_settings_name_it(tmp_path):
    certificate, key = make_ssl_devcert(str(tmp_path / "own"), host="localhost")
    other, _ = make_ssl_devcert(str(tmp_path / "other"), host="other")
    (tmp_path / "bundle").write_text(Path(other).read_text() + Path(certificate).read_text())
    server = make_server("127.0.0.1", 0, Response(headers={"ETag": '"1"'}), ssl_context=(certificate, key))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    folder = open_folder("s3://lab")
    with settings(AWS_ENDPOINT_URL=f"https://localhost:{server.port}", no_proxy="*", NO_PROXY="*"):
        with pytest.raises(OSError, match="HTTP error"):
            folder.write("x", b"1")
        with settings(AWS_CA_BUNDLE=tmp_path / "bundle"):
            folder.write("x", b"1")
    server.shutdown()


def test_the_manuals_rule_for_a_versioned_bucket_is_accepted(folder):
    (rule,) = map(json.loads, blocks(ROOT / "docs/reference/object-stores.md", "json"))
    bucket = folder.url.removeprefix("s3://")
    other_client().put_bucket_lifecycle_configuration(Bucket=bucket, LifecycleConfiguration=rule)
    (stored,) = other_client().get_bucket_lifecycle_configuration(Bucket=bucket)["Rules"]
    assert stored["NoncurrentVersionExpiration"] == {"NoncurrentDays": 7}
    assert "Days" not in stored["Expiration"]  # that would remove current objects


def test_a_bucket_in_another_region_is_followed(folder):
    def in_tokyo(request, forward):
        answer = forward() if signer(request)[1] == "ap-northeast-1" else refusal(301, "PermanentRedirect")
        answer.headers["x-amz-bucket-region"] = "ap-northeast-1"
        return answer

    with answering(in_tokyo):
        assert signer_of_a_read(folder) == ("dummy", "ap-northeast-1")


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        (NO_KEYS, "No AWS credentials were found"),
        ({"AWS_PROFILE": "absent"}, r"profile \(absent\) could not be found"),
        ({"AWS_ENDPOINT_URL": "127.0.0.1:0"}, "must begin with https:// or http://"),
    ],
)
def test_faulty_settings_are_explained_and_nothing_is_sent(folder, variables, words):
    with settings(**variables), requests_made() as made, pytest.raises(OSError, match=words):
        folder.names()
    assert made == []
