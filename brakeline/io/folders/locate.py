"""Turn the path or URL that the user typed into a folder."""

import os
from importlib.util import find_spec
from pathlib import Path

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.io.folders.local import LocalFolder
from brakeline.io.folders.windows import IS_WINDOWS

INPUT_FOLDERS = ("telemetry", "results", "runlogs", "tracks", "rules")


def open_folder(location: str | Path) -> Folder:
    """Give the folder at a path or an s3:// URL. It need not exist yet."""
    if str(location).startswith("s3://"):
        return _open_s3(str(location))
    if "://" in str(location):
        raise BrakelineError(f"{location}: this kind of URL is not supported. Give a path or an s3:// URL.")
    if not IS_WINDOWS:
        return LocalFolder(str(Path(location).absolute()))
    # A long path on Windows may hold neither `..` nor `/`.
    return LocalFolder(os.path.abspath(location))  # noqa: PTH100


def check_apart(data: str, out: str) -> None:
    """Refuse an output folder that lies in one of the data folder's input folders."""
    data_parts, out_parts = (
        Path(folder.url).resolve().parts if isinstance(folder, LocalFolder) else tuple(folder.url.split("/"))
        for folder in (open_folder(data), open_folder(out))
    )
    depth = len(data_parts)
    if out_parts[:depth] == data_parts and "".join(out_parts[depth : depth + 1]).lower() in INPUT_FOLDERS:
        raise BrakelineError(f"{out} lies among the input, which is never changed. Choose another --out.")


def _open_s3(url: str) -> Folder:
    bucket, _, prefix = url.removeprefix("s3://").partition("/")
    if not bucket:
        raise BrakelineError(f"{url} names no bucket. Write s3://BUCKET/FOLDER.")
    if find_spec("boto3") is None:
        raise BrakelineError(f"{url} needs the s3 extra. Install it with `pip install 'brakeline[s3]'`.")
    from brakeline.io.folders.s3 import S3Folder

    return S3Folder(f"s3://{bucket}/{prefix.strip('/')}".rstrip("/"))
