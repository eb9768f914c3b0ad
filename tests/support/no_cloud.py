"""Keep every client from a real cloud, and from the metadata services that it asks for credentials."""

import os

NOWHERE = "127.0.0.1:0"  # no server can have this port; a test's own server sets its own


def shut_out_clouds():
    """Set the environment for the whole life of the process and its children, stray threads included."""
    prefixes = ("AWS_", "AZURE_", "AZURITE_", "GOOGLE_", "GCE_", "IDENTITY_", "SERVICE_ACCOUNT")
    for name in [name for name in os.environ if name.startswith(prefixes)]:
        del os.environ[name]
    os.environ.update(
        AWS_ENDPOINT_URL=f"http://{NOWHERE}",
        AWS_ACCESS_KEY_ID="dummy",
        AWS_SECRET_ACCESS_KEY="dummy",
        AWS_DEFAULT_REGION="us-east-1",
        AWS_EC2_METADATA_DISABLED="true",
        AWS_METADATA_ENDPOINT=f"http://{NOWHERE}",
        AWS_CONFIG_FILE=os.devnull,
        AWS_SHARED_CREDENTIALS_FILE=os.devnull,
        AWS_MAX_ATTEMPTS="1",
        AZURE_STORAGE_ENDPOINT=f"http://{NOWHERE}/dummy",
        AZURE_STORAGE_ACCOUNT_NAME="dummy",
        AZURE_STORAGE_ACCOUNT_KEY="ZHVtbXk=",
        AZURE_MSI_ENDPOINT=f"http://{NOWHERE}",
        AZURE_AUTHORITY_HOST=f"http://{NOWHERE}",
        GOOGLE_BASE_URL=f"http://{NOWHERE}",
        GOOGLE_BEARER_TOKEN="dummy",
        GCE_METADATA_HOST=NOWHERE,
        GCE_METADATA_ROOT=NOWHERE,
        GCE_METADATA_IP=NOWHERE,
        no_proxy="127.0.0.1",
        NO_PROXY="127.0.0.1",
    )
