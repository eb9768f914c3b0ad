import pytest

from tests.support.jobs import brakeline, put, run


@pytest.fixture(scope="package")
def programme(tmp_path_factory):
    """A folder with `data` and `out` of three simulated cars, and a damaged log."""
    folder = tmp_path_factory.mktemp("sql")
    assert brakeline("simulate", folder / "data", "--vehicles", 3) == 0
    put(folder / "data", "telemetry/cut.parquet", "PAR1")
    run(folder / "data", folder / "out")
    return folder
