import json
import shutil
from http.client import HTTPConnection

import pytest

from tests.brakeline.report.site.programmes import payload, serving, walk


@pytest.fixture(scope="module")
def server(by_hand):
    with serving(by_hand) as server:
        yield server


def ask(server, path, method="GET", hosts=None):
    connection = HTTPConnection(*server.server_address, timeout=60)
    connection.putrequest(method, path, skip_host=hosts is not None)
    for host in hosts or ():
        connection.putheader("Host", host)
    connection.endheaders()
    with connection.getresponse() as response:
        return response.status, response.headers, response.read()


def test_it_serves_what_the_static_site_holds(server, by_hand):
    def read(path):
        status, _, content = ask(server, f"/{path}")
        assert status == 200
        return content

    def workbooks(found):
        return {path: content for path, content in found.items() if path.endswith(".xlsx")}

    def traces(found):
        return {
            content for path, content in found.items() if "trace" in path and "time_s" in payload(content)
        }

    served, static = walk(read), walk(lambda path: (by_hand / "report" / path).read_bytes())
    assert server.server_address[0] == "127.0.0.1"
    assert len(workbooks(served)) == 2 and workbooks(served) == workbooks(static)
    assert len(traces(served)) >= 5 and traces(served) == traces(static)


def test_it_gives_out_nothing_else(server):
    data = json.loads(ask(server, "/current.json")[2])["programme"].rpartition("/")[0]
    paths = [
        "/current/runs.parquet",
        "/../current/manifest.json",
        "/assets/../../current/manifest.json",
        "/%2e%2e/data/vehicles.csv",
        "/status/run.json",
        "/report/index.html",
        "/assets/",
        "/workbooks/V9_car.xlsx",
        f"/{data}/trace-0.js",
        f"/{data}/manifest.json",
    ]
    assert {path: ask(server, path)[0] for path in paths} == dict.fromkeys(paths, 404)
    assert ask(server, "/", "POST")[0] == 501


@pytest.mark.parametrize(
    "hosts",
    [
        [],
        [""],
        ["other.example"],
        ["localhost.other.example:80"],
        ["localhost:80@other.example"],
        ["localhost", "x"],
    ],
)
def test_a_foreign_host_header_is_refused(server, hosts):
    assert ask(server, "/", hosts=hosts)[0] == 403


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:9000", "127.0.0.1:8050", "[::1]:9000", "[::1]"])
def test_loopback_names_are_accepted(server, host):
    assert ask(server, "/", hosts=[host])[0] == 200


def test_other_sites_may_not_include_its_data(server):
    status, headers, content = ask(server, "/jobs.js", "HEAD")
    assert (status, content) == (200, b"")
    assert headers["Cross-Origin-Resource-Policy"] == "same-origin"
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]


def test_a_damaged_release_is_told_in_the_log_only(by_hand, tmp_path, capsys):
    out = shutil.copytree(by_hand, tmp_path / "out", symlinks=True)
    (out / "current" / "vehicles.parquet").unlink()
    with serving(out) as server:
        status, _, content = ask(server, "/")
    assert status == 503 and str(out) not in content.decode()
    assert "vehicles.parquet is missing" in capsys.readouterr().err
