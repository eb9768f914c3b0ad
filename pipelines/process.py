"""The `brakeline` program: the command line in a process of its own, tuned for speed."""

import errno
import gc
import os
import stat
import sys
from typing import NoReturn

from pipelines.cli import main
from pipelines.tuning import tune_process


def run() -> NoReturn:
    """Run the command that the process was started with, and exit with its status."""
    tune_process()
    try:
        status = main()
    except OSError as error:
        if not _is_closed_pipe_on_windows(error):
            raise
        os._exit(0)  # Python would fail again as it flushes at exit
    gc.freeze()  # so that the exit does not scan every object for cycles
    sys.exit(status)


def _is_closed_pipe_on_windows(error: OSError) -> bool:
    """When a reader such as `more` has had enough, Windows reports an invalid argument."""
    is_invalid = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return is_invalid and stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
