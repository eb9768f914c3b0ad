"""Fetch the bytes of a data folder's sheets, rules and profiles, which travel with a pipeline's elements."""

from brakeline.errors import BrakelineError
from brakeline.io.additions import PLUGINS, pack_plugins
from brakeline.io.folders.folder import Folder, remedy_for
from brakeline.io.scan import Listing
from brakeline.messages import message


def read_settings_files(data: Folder, listing: Listing) -> dict[str, bytes]:
    """Give the content of each settings file by its path, and the plug-ins as one more.

    A file that cannot be read stops the job.
    """
    files = {PLUGINS: pack_plugins(listing.plugins)} if listing.plugins else {}
    for path in listing.settings:
        try:
            files[path] = data.read(path)
        except OSError as error:
            remedy = remedy_for(error, message("Check its permissions, then try again."))
            cause = error.strerror or str(error)
            raise BrakelineError(
                message("{path} cannot be read: {cause}. {remedy}", path=path, cause=cause, remedy=remedy)
            ) from None
    return files
