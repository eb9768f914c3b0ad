import pytest

from tests.support.jobs import VEHICLES, put


@pytest.fixture
def data(tmp_path):
    """A data folder with three vehicles, 1.8 m wide with flat bumpers, and no runs yet."""
    put(tmp_path / "data", "vehicles.csv", VEHICLES)
    return tmp_path / "data"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
