"""S3's endpoint, region and credentials are those that the AWS tools would use, also when they change."""

import json
import os
import re
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from brakeline.io.folders.locate import open_folder
from tests.support.s3 import answering, failing, new_bucket, refusal, requests_made, s3_server, settings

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
        assert folder.storage_options()["aws_endpoint"] == endpoint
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
