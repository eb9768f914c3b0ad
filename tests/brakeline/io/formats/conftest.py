import pytest

from brakeline.io.formats.read import read_log
from brakeline.io.notices import collecting
from brakeline.io.tracks.profile import read_profile
from tests.support import loggers


@pytest.fixture
def read(tmp_path):
    """Write files and read the first as a log. `read.notices` then has the notices."""

    def read_files(files, profile=""):
        with collecting() as read_files.notices:
            return read_log(loggers.write_files(tmp_path, files), read_profile(profile.encode(), "t.toml"))

    return read_files
