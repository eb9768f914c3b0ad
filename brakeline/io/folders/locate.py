"""Turn the path or URL that the user typed into a folder."""

import os
from importlib.util import find_spec
from pathlib import Path

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.io.folders.local import LocalFolder
from brakeline.io.folders.windows import IS_WINDOWS
from brakeline.messages import message
from brakeline.model.extras import needs_extra

INPUT_FOLDERS = ("telemetry", "results", "runlogs", "tracks", "rules")
# For each kind of URL: the extra that it needs, and the modules that show it to be installed.
_EXTRAS = {"s3": ("s3", ("obstore", "boto3")), "gs": ("cloud", ("obstore",)), "az": ("cloud", ("obstore",))}


def open_folder(location: str | Path) -> Folder:
    """Give the folder at a path or an s3://, gs:// or az:// URL. It need not exist yet."""
    if "://" in str(location):
        return _open_bucket(str(location))
    if not IS_WINDOWS:
        return LocalFolder(str(Path(location).absolute()))
    # A long path on Windows may hold neither `..` nor `/`.
    return LocalFolder(os.path.abspath(location))  # noqa: PTH100


def check_apart(data: str, out: str) -> None:
    """Refuse an output folder that lies in one of the data folder's input folders."""
    data_parts, out_parts = _parts(open_folder(data)), _parts(open_folder(out))
    depth = len(data_parts)
    lies_in_data = len(out_parts) > depth and out_parts[:depth] == data_parts
    if lies_in_data and out_parts[depth].lower() in INPUT_FOLDERS:
        raise BrakelineError(
            message("{out} lies among the input, which is never changed. Choose another --out.", out=out)
        )


def _parts(folder: Folder) -> tuple[str, ...]:
    if isinstance(folder, LocalFolder):
        return Path(folder.url).resolve().parts
    return tuple(folder.url.split("/"))


def _open_bucket(url: str) -> Folder:
    scheme, _, place = url.partition("://")
    if scheme not in _EXTRAS:
        raise BrakelineError(
            message(
                "{url}: this kind of URL is not supported. Give a path, or an s3://, gs:// or az:// URL.",
                url=url,
            )
        )
    bucket, _, prefix = place.partition("/")
    if not bucket:
        raise BrakelineError(
            message("{url} names no bucket. Write {scheme}://BUCKET/FOLDER.", url=url, scheme=scheme)
        )
    extra, modules = _EXTRAS[scheme]
    if not all(map(find_spec, modules)):
        raise BrakelineError(needs_extra(url, extra))
    from brakeline.io.folders.bucket import BucketFolder

    return BucketFolder(f"{scheme}://{bucket}/{prefix.strip('/')}".rstrip("/"))
