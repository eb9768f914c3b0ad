"""From what the user typed to a folder."""

from pathlib import Path

from brakeline.errors import BrakelineError
from brakeline.storage.folder import Folder
from brakeline.storage.local import LocalFolder


def open_folder(location: str | Path) -> Folder:
    if "://" in str(location):
        raise BrakelineError(f"{location}: this kind of URL is not supported. Give a path.")
    return LocalFolder(str(Path(location).absolute()))
