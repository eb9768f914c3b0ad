"""The figures that the committee's guide quotes are those that the demo prints."""

from tests.support.jobs import brakeline
from tests.support.manual import ROOT, blocks


def test_the_guide_quotes_the_demo(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(
        "pipelines.demo.write_site", lambda release: "index.html"
    )  # slow, and tested by itself
    assert brakeline("demo", "--out", tmp_path) == 0
    (quoted,) = blocks(ROOT / "docs/guides/decide-on-run-counts.md", "text")
    assert "adopt single" in quoted
    assert quoted in capsys.readouterr().out
