import signal
import socket
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from tests.support.jobs import brakeline
from tests.support.processes import processes_in


def test_it_prints_its_address_and_ends_cleanly_on_ctrl_c(out, tmp_path):
    with processes_in(tmp_path) as processes:
        # A test run in the background inherits an ignored SIGINT.
        listen = "signal.signal(signal.SIGINT, signal.default_int_handler)"
        serve = processes.brakeline("serve", "--out", out, "--port", 0, first=listen)
        serve.says("Serving until")
        address = urlsplit(serve.stdout.strip())
        assert address.hostname == "127.0.0.1"
        connection = HTTPConnection(address.netloc, timeout=60)
        connection.request("GET", "/")
        assert b"<title>Brakeline</title>" in connection.getresponse().read()
        serve.popen.send_signal(signal.SIGINT)
        assert serve.status() == 0
        assert "Nothing is published" in serve.stderr
        assert "Traceback" not in serve.stderr
    assert not out.exists()


def test_a_port_in_use_names_the_remedy(out, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert brakeline("serve", "--out", out, "--port", taken.getsockname()[1]) == 1
    assert "Choose another with --port" in capsys.readouterr().err


def test_an_impossible_port_is_wrong_usage(out):
    with pytest.raises(SystemExit, match="2"):
        brakeline("serve", "--out", out, "--port", 70000)
