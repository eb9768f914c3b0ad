import pytest

from brakeline.store import releases, switch
from brakeline.store.releases import Store
from tests.support.object_stores import REAL_STORES, place_on
from tests.support.processes import ON_WINDOWS
from tests.support.s3 import s3_server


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


@pytest.fixture(params=["link", "copies", "s3", *REAL_STORES])
def store(request, tmp_path, use_system):
    if request.param in ("link", "copies"):
        use_system(request.param)
        yield Store(tmp_path / "out")
    else:
        with place_on(request.param) as url:
            yield Store(url)


@pytest.fixture
def no_grace(monkeypatch):
    monkeypatch.setattr(releases, "READERS_GRACE_S", -1)
