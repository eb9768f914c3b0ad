"""A logger holds its file open and appends to it while the stream runs."""

import pytest

from brakeline.measure import files
from brakeline.store.releases import Store, open_release
from tests.support.processes import wait_for
