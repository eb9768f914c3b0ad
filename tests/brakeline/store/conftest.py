import pytest

from brakeline.store import releases, switch
from brakeline.store.releases import Store
from tests.support.processes import ON_WINDOWS
from tests.support.s3 import new_bucket, s3_server


@pytest.fixture(scope="module")
def server():
    with s3_server():
        yield


@pytest.fixture
def use_system(monkeypatch):
    """Give a function that makes jobs publish with a `link`, or with `copies` as on Windows."""

    def use(form):
        if form == "link" and ON_WINDOWS:
            pytest.skip("an ordinary user cannot make links on Windows")
        monkeypatch.setattr(switch, "MAKES_LINKS", form == "link")
        monkeypatch.setattr(switch, "_exchange", exchange if form == "link" else lambda *_: False)

    exchange = switch._exchange
    return use


@pytest.fixture(params=["link", "copies", "s3"])
def store(request, tmp_path, use_system):
    if request.param == "s3":
        request.getfixturevalue("server")
        return Store(f"{new_bucket()}/out")
    use_system(request.param)
    return Store(tmp_path / "out")


@pytest.fixture
def no_grace(monkeypatch):
    monkeypatch.setattr(releases, "READERS_GRACE_S", -1)
