"""What an engine does to a stream after a failure: it gives elements again, late, and in other processes."""

import errno
import traceback
from dataclasses import replace

import apache_beam as beam
import pytest

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import ExplainedOSError
from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import scan
from brakeline.messages import message, translate
from brakeline.store.releases import Store
from pipelines.error_notes import note_for_command, noted_error
from pipelines.stages import stages
from pipelines.update import job as job_module
from pipelines.update.job import Job
from pipelines.update.mailbox import FolderMailbox, MailboxClosed, Order, Reply
from pipelines.update.plan import make_plan
from tests.support.track_day import assert_as_fresh, begin_day
from transforms import Files, collect


def begin(data, out, mailbox):
    folder = open_folder(data)
    plan = make_plan(folder, scan(folder), None)
    job = Job.begin(plan, Store(out), None, "watch", mailbox=mailbox)
    parts = len(plan.to_read)
    return job, [(job, Files(folder.url, [source], plan.settings_files, parts)) for source in plan.to_read]


def test_replayed_and_failed_elements_do_no_harm(tmp_path, out, monkeypatch):
    data, mailbox = begin_day(tmp_path / "data", 3), FolderMailbox(str(out))
    ended, stale = begin(data, out, mailbox)
    ended.end()
    failing, unseen = begin(data, out, mailbox)
    unseen = [(job, replace(files, data=str(tmp_path / "unmounted"))) for job, files in unseen]
    job, fresh = begin(data, out, mailbox)
    job_module._plans.clear()  # as in a worker that has just started
    elements = [*stale, fresh[0], *unseen, fresh[0], *fresh, stale[0], *fresh[::-1]]
    monkeypatch.setattr(collect, "LANES", 1)
    stage, staged = Store.stage, []
    monkeypatch.setattr(Store, "stage", lambda *arguments: (staged.append(arguments[1]), stage(*arguments)))

    with beam.Pipeline("FnApiRunner") as pipeline:
        files = pipeline | beam.Create([None]) | beam.FlatMap(lambda _: elements)
        files.is_bounded = False
        stages(files)

    assert staged == [job.release_id]
    assert not (out / "work" / ended.release_id).exists()
    assert "A worker cannot see" in str(mailbox.wait_for_reply(failing.release_id, 0).error)
    assert mailbox.wait_for_reply(job.release_id, 0) == Reply(job.release_id, None)
    assert job.commit(Store(out))
    for each in (failing, job):
        each.end()
    assert_as_fresh(Store(out).current(), data)


def test_a_source_gets_each_order_of_its_own_stream_and_no_other(tmp_path, out):
    mailbox = FolderMailbox(str(out))
    job, elements = begin(begin_day(tmp_path / "data"), out, mailbox)
    other = FolderMailbox(str(out))
    with mailbox.opened(), other.opened():
        assert mailbox.wait_for_order(None, 0) is None
        mailbox.send_order(Order(job.release_id, elements))
        assert mailbox.wait_for_order(None, 0) == (job.release_id, elements)
        assert mailbox.wait_for_order(job.release_id, 0) is None
        assert other.wait_for_order(None, 0) is None
        job.end()
        assert mailbox.wait_for_order(None, 0) is None
    with pytest.raises(MailboxClosed):
        mailbox.wait_for_order(None, 0)
    assert list((out / "work").iterdir()) == []


def test_a_worker_without_the_output_folder_says_so_and_drops_nothing(tmp_path):
    mailbox = FolderMailbox(str(tmp_path / "unmounted"))
    job = Job(mailbox.out, "id", None, "watch", "", 1, "", mailbox)
    with pytest.raises(BrakelineError, match="A worker cannot see"):
        mailbox.wait_for_order(None, 0)
    with pytest.raises(BrakelineError, match="A worker cannot see"), job.supervising():
        _ = job.plan


def through_text(error):
    note_for_command(error)
    return noted_error(f"java.lang.RuntimeException: {''.join(traceback.format_exception(error))}\tat Flink")


def test_an_error_comes_through_a_traceback_as_itself():
    words = message(
        "Watching {data}. Ctrl-C or SIGTERM stops it, once what has arrived is published.", data="試\n験"
    )
    arrived = str(through_text(BrakelineError(words)))
    assert (arrived, translate(arrived, "ja")) == (words, translate(words, "ja"))
    assert arrived.parts == words.parts
    full = through_text(OSError(errno.ENOSPC, "No space left on device"))
    assert (full.errno, full.strerror) == (errno.ENOSPC, "No space left on device")
    assert (
        through_text(ExplainedOSError(errno.EIO, "Archived", "s3://b/k", "Restore it.")).remedy
        == "Restore it."
    )
    assert noted_error("ZeroDivisionError: division by zero") is None
