"""The example notebook runs from top to bottom in a real kernel."""

import os

import nbformat
from jupyter_client import KernelManager
from nbclient import NotebookClient

from tests.support.manual import ROOT
from tests.support.processes import PATIENCE_S

NO_BEAM = "import sys\nassert 'apache_beam' not in sys.modules"


def test_the_notebook_shows_tables_and_a_figure_without_beam_or_files(tmp_path, monkeypatch):
    notebook = nbformat.read(ROOT / "examples/judge_a_run.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells.append(nbformat.v4.new_code_cell(NO_BEAM))
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    (folder := tmp_path / "work").mkdir()
    kernel = KernelManager(ip="127.0.0.1", client_class="jupyter_client.asynchronous.AsyncKernelClient")
    client = NotebookClient(notebook, km=kernel, timeout=3 * PATIENCE_S, startup_timeout=PATIENCE_S)
    client.execute(cwd=folder, cleanup_kc=True)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    listed, one, figure, _, too_hot = (out.data for out in outputs if out.output_type == "execute_result")
    for shown in (listed["text/html"], one["text/html"], figure["image/svg+xml"], too_hot["text/html"]):
        assert "Simulated data" in shown
    assert "<td>brake_temp</td><td>foul</td><td>120.0</td>" in too_hot["text/html"]
    assert "<td>120.0</td>" not in one["text/html"]
    assert list(folder.iterdir()) == []
