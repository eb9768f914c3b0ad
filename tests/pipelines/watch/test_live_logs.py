"""A logger holds its file open and appends to it while the stream runs."""

import sys

import pytest

from benchmarks.live import LOG, describe_runs, lines
from brakeline.measure import files
from brakeline.store.releases import Store, open_release
from tests.support.processes import wait_for
from tests.support.track_day import assert_as_fresh, published, watching


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS cannot tell that a file is open")
def test_each_run_is_published_as_it_ends_and_the_log_is_read_whole_only_once_closed(data, out, monkeypatch):
    whole_reads, measure_files = [], files.measure_files

    def noting(folder, sources, settings):
        whole_reads.extend(source.name for source in sources)
        return measure_files(folder, sources, settings)

    monkeypatch.setattr(files, "measure_files", noting)
    describe_runs(data, "V1", 2)
    second, third = lines(1), lines(2)
    with (data / LOG).open("wb", buffering=0) as log:
        # The second run is 1 s from its braking, and its last line is cut.
        log.write(b"".join(lines(0) + second[:550]) + second[550][:9])
        with watching(data, out):
            wait_for(lambda: published(out) == ["live0"])
        assert open_release(out).table("rejects").is_empty()

        log.write(second[550][9:])
        with watching(data, out):  # a restart
            log.write(b"".join(second[551:850]))
            wait_for(lambda: published(out) == ["live0", "live1"])
            log.write(b"".join(second[850:] + third))
            wait_for(lambda: open_release(out).table("rejects")["reason"].to_list() == ["undescribed"])
            describe_runs(data, "V1", 3)
            wait_for(lambda: published(out) == ["live0", "live1", "live2"])
            live = open_release(out).table("runs")
            assert whole_reads == []
            log.close()
            wait_for(lambda: open_release(out).manifest["listing_digest"])

    assert whole_reads == [LOG]
    assert live.select("status", "outcome", "initial_speed_kph").rows() == [("valid", "avoided", 30.2)] * 3
    assert all("truncated" not in release.table("rejects")["reason"] for release in Store(out).releases())
    assert_as_fresh(open_release(out), data)
