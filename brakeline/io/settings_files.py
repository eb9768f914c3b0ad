"""Fetch the bytes of a data folder's sheets, rules and profiles, which travel with a pipeline's elements."""

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.io.scan import Listing


def read_settings_files(data: Folder, listing: Listing) -> dict[str, bytes]:
    """Give the content of each settings file by its path. One that cannot be read stops the job."""
    files = {}
    for path in listing.settings:
        try:
            files[path] = data.read(path)
        except OSError as error:
            raise BrakelineError(
                f"{path} cannot be read: {error.strerror or error}. Check its permissions, then try again."
            ) from None
    return files
