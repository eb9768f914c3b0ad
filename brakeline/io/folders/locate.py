"""From what the user typed to a folder."""

from importlib.util import find_spec
from pathlib import Path

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.io.folders.local import LocalFolder

INPUT_FOLDERS = ("telemetry", "results", "runlogs", "tracks", "rules")


def open_folder(location: str | Path) -> Folder:
    if str(location).startswith("s3://"):
        return _open_s3(str(location))
    if "://" in str(location):
        raise BrakelineError(f"{location}: this kind of URL is not supported. Give a path or an s3:// URL.")
    return LocalFolder(str(Path(location).absolute()))


def check_apart(data: str, out: str) -> None:
    data_url, out_url = (
        str(Path(folder.url).resolve()) if isinstance(folder, LocalFolder) else folder.url
        for folder in (open_folder(data), open_folder(out))
    )
    if any(f"{out_url}/".startswith(f"{data_url}/{name}/") for name in INPUT_FOLDERS):
        raise BrakelineError(f"{out} lies among the input, which is never changed. Choose another --out.")


def _open_s3(url: str) -> Folder:
    if find_spec("boto3") is None:
        raise BrakelineError(f"{url} needs the s3 extra. Install it with `pip install 'brakeline[s3]'`.")
    from brakeline.io.folders.s3 import S3Folder

    bucket, _, prefix = url.removeprefix("s3://").partition("/")
    if not bucket:
        raise BrakelineError(f"{url} names no bucket. Write s3://BUCKET/FOLDER.")
    return S3Folder(f"s3://{bucket}/{prefix.strip('/')}".rstrip("/"))
