"""The endpoint, region and credentials of an S3 bucket, as the AWS tools would choose them.

obstore reads no profiles, and without keys it asks the machine's metadata service. So boto3 finds the
settings, and obstore is always given them in full.
"""

import errno
import os
import threading
from pathlib import Path
from typing import Any

import boto3
from botocore.config import Config
from botocore.credentials import RefreshableCredentials
from botocore.exceptions import BotoCoreError, ClientError

from brakeline.messages import message

_making_account = threading.Lock()
_account: "AwsAccount | None" = None
_bucket_regions: dict[str, str] = {}


class AwsAccount:
    """What boto3's settings said at one moment."""

    def __init__(self) -> None:
        self._session = boto3.Session()
        self.credentials = self._session.get_credentials()
        if self.credentials is None:
            raise OSError(errno.EACCES, message("No AWS credentials were found"))
        self._clients: dict[str | None, Any] = {}

    def client(self, bucket: str) -> Any:
        """Give boto3's client for the bucket's region."""
        region = _bucket_regions.get(bucket)
        if region not in self._clients:
            settings = Config(connect_timeout=10, read_timeout=30, retries={"mode": "standard"})
            self._clients[region] = self._session.client("s3", region_name=region, config=settings)
        return self._clients[region]

    def options(self, bucket: str) -> dict[str, str]:
        """Give obstore's options for a bucket. boto3 renews a role's keys here, before they expire."""
        client, keys = self.client(bucket).meta, self.credentials.get_frozen_credentials()
        endpoint = client.endpoint_url.rstrip("/")
        is_virtual = (client.config.s3 or {}).get("addressing_style") == "virtual"
        options = {
            "aws_endpoint": endpoint.replace("://", f"://{bucket}.", 1) if is_virtual else endpoint,
            "aws_virtual_hosted_style_request": str(is_virtual).lower(),
            "aws_region": "us-east-1" if client.region_name == "aws-global" else client.region_name,
            "aws_access_key_id": keys.access_key,
            "aws_secret_access_key": keys.secret_key,
        }
        if keys.token:
            options["aws_session_token"] = keys.token
        return options

    def attempts(self, bucket: str) -> int | None:
        """Give the setting `max_attempts`, if there is one."""
        return self.client(bucket).meta.config.retries.get("total_max_attempts")

    def certificates(self) -> bytes | None:
        """Give the content of the setting `ca_bundle`, if there is one."""
        path = self._session._session.get_config_variable("ca_bundle") or os.environ.get("REQUESTS_CA_BUNDLE")
        return Path(path).expanduser().read_bytes() if path else None


def s3_settings(bucket: str) -> tuple[dict[str, str], int | None, bytes | None]:
    """Give a bucket's options, the number of attempts for a request, and the certificates to trust."""
    global _account
    with _making_account:
        try:
            account = _account = _account or AwsAccount()
            return account.options(bucket), account.attempts(bucket), account.certificates()
        except (BotoCoreError, ClientError, RuntimeError, ValueError) as error:
            _account = None  # the user may log in again while a stream waits
            if "Invalid endpoint" in str(error):
                cause = message(
                    "{error}. An endpoint, as in AWS_ENDPOINT_URL, must begin with https:// or http://",
                    error=str(error),
                )
                raise OSError(errno.EINVAL, cause) from None
            raise OSError(errno.EACCES, str(error)) from None


def forget_keys() -> None:
    """Read the settings again at the next request, as another program may have written new keys.

    Keys that boto3 renews by itself stay, as fetching them again may ask the user for a code.
    """
    global _account
    with _making_account:
        if _account and not isinstance(_account.credentials, RefreshableCredentials):
            _account = None


def find_region(bucket: str) -> None:
    """Ask S3 for a bucket's region. It answers even if it refuses, and obstore does not follow that."""
    with _making_account:
        client = (_account or AwsAccount()).client(bucket)
    try:
        reply = client.head_bucket(Bucket=bucket)
    except ClientError as error:
        reply = error.response
    except BotoCoreError:
        return
    if region := reply["ResponseMetadata"]["HTTPHeaders"].get("x-amz-bucket-region"):
        _bucket_regions[bucket] = region
