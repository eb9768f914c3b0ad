"""The files in infra/ agree with the command line and with each other. Airflow has infra/airflow/check.sh."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from unittest.mock import MagicMock

import pytest
import yaml
from distributed.cli import dask_scheduler, dask_worker

from brakeline.store.releases import Store
from pipelines.cli import parse
from pipelines.status import WATCHING, Summary
from tests.support.processes import ROOT
from tests.support.releases import publish

INFRA = ROOT / "infra"


def settings(name):
    lines = (INFRA / "systemd" / name).read_text().splitlines()
    return dict(line.split("=", 1) for line in lines if re.match(r"\w+=", line))


@pytest.mark.parametrize(("unit", "command"), [("nightly", "run"), ("watch", "watch")])
def test_the_units_commands_parse(unit, command):
    line, variables = settings(f"brakeline-{unit}.service")["ExecStart"], settings("brakeline.env")
    arguments = parse(shlex.split(re.sub(r"\$\{?(\w+)\}?", lambda name: variables[name[1]], line))[1:])
    assert (arguments.command, arguments.out, arguments.keep) == (command, "/srv/brakeline/out", 30)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_units(tmp_path):
    for unit in (INFRA / "systemd").glob("brakeline-*"):
        # It checks that the program exists.
        (tmp_path / unit.name).write_text(
            unit.read_text().replace("/opt/brakeline/bin/brakeline", sys.executable)
        )
    units = list(tmp_path.iterdir())
    verified = subprocess.run(
        ["systemd-analyze", "verify", "--man=no", *units], capture_output=True, text=True
    )
    complaints = [line for line in verified.stderr.splitlines() if "brakeline" in line]
    assert (len(units), verified.returncode, complaints) == (3, 0, [])


def test_the_clusters_commands_parse_and_no_port_is_published():
    services = yaml.safe_load((INFRA / "compose.yaml").read_text())["services"]
    scheduler = dask_scheduler.main.make_context("scheduler", services["scheduler"]["command"]).params
    worker = dask_worker.main.make_context("worker", services["worker"]["command"]).params
    nightly = parse(services["nightly"]["command"])
    assert nightly.dask_scheduler == worker["scheduler"] == f"tcp://{scheduler['host']}:{scheduler['port']}"
    assert not worker["preload_argv"] and not scheduler["preload_argv"]  # where unknown options would go
    assert services["nightly"]["volumes"] == services["worker"]["volumes"]
    assert not any("ports" in service for service in services.values())


def test_the_image_gets_every_package_and_only_extras_that_exist():
    project, dockerfile = (
        tomllib.loads((ROOT / "pyproject.toml").read_text()),
        (INFRA / "Dockerfile").read_text(),
    )
    copied = {name for line in re.findall(r"^COPY ([^-].*)", dockerfile, re.M) for name in line.split()[:-1]}
    assert copied >= set(project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"])
    assert all((ROOT / name).exists() for name in copied)
    assert copied == set(re.findall(r"^!(.+)", (INFRA / "Dockerfile.dockerignore").read_text(), re.M))
    extras = re.search(r'"\.\[(.+)\]"', dockerfile)[1].split(",")
    assert set(extras) <= project["project"]["optional-dependencies"].keys()


def test_the_alerts_use_metrics_that_jobs_leave(tmp_path):
    publish(Store(tmp_path), "a")
    Summary("watch", str(tmp_path), str(tmp_path)).leave(WATCHING)
    left = set(re.findall(r"^brakeline_\w+", (tmp_path / "status/watch.prom").read_text(), re.M))
    used = set(re.findall(r"(?<!:)brakeline_\w+", (INFRA / "prometheus/alerts.yml").read_text()))
    assert used and used <= left


@pytest.mark.skipif(not shutil.which("promtool"), reason="Prometheus is not installed")
def test_the_alerts_fire_when_they_should():
    subprocess.run(["promtool", "test", "rules", INFRA / "prometheus/alerts.test.yml"], check=True)


def test_the_stream_may_ask_whether_another_accounts_file_is_being_written():
    assert settings("brakeline-watch.service")["AmbientCapabilities"] == "CAP_LEASE"


class NoRetry(Exception):
    """Stands for Airflow's AirflowFailException."""


@pytest.mark.parametrize(
    ("status", "error"), [(1, subprocess.CalledProcessError), (2, NoRetry), (3, NoRetry)]
)
def test_airflow_retries_only_a_job_that_changed_nothing(monkeypatch, status, error):
    for name in ("pendulum", "airflow", "airflow.sdk", "airflow.sdk.exceptions"):
        monkeypatch.setitem(sys.modules, name, MagicMock(AirflowFailException=NoRetry))
    sys.modules["airflow.sdk"].Variable.get.return_value = ""
    monkeypatch.setattr(subprocess, "run", lambda words, **_: subprocess.CompletedProcess(words, status))
    with pytest.raises(error):
        runpy.run_path(str(INFRA / "airflow/brakeline_dags.py"))["_brakeline"]("run")
