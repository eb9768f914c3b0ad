"""Plug-ins and kept columns as a user writes them."""

import json
import textwrap
from dataclasses import replace

from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import find_sources, scan
from brakeline.io.settings import read_settings
from brakeline.io.settings_files import read_settings_files
from brakeline.measure.files import measure_files
from brakeline.model.plugins import find_plugins
from tests.support.jobs import put

FIRST_LINE = 2  # of the code that `plugin` is given


def plugin(folder, code, name="mine.py"):
    put(folder, name, "import brakeline\n" + textwrap.dedent(code).lstrip("\n"))
    return str(folder / name)


def keep(data, *names):
    put(data, "settings.toml", f"keep_columns = {json.dumps(names, ensure_ascii=False)}")


def settings_of(data, *plugins):
    folder = open_folder(data)
    return read_settings(read_settings_files(folder, replace(scan(folder), plugins=find_plugins(plugins))))


def measured(data, *plugins):
    """The rows of runs and rejects, and the notices' messages."""
    folder = open_folder(data)
    rows = measure_files(folder, find_sources(scan(folder)), settings_of(data, *plugins)).sort("source")
    is_notice = rows["notice"].is_not_null()
    return rows.filter(~is_notice), rows.filter(is_notice)["message"].to_list()


def vanishing_plugin(folder):
    """A plug-in that deletes its file as the command loads it, so that no worker can read it."""
    code = """
        import os, pathlib
        pathlib.Path(__file__).unlink(missing_ok=True)

        @brakeline.metric
        def process(run) -> int:
            return os.getpid()
    """
    return plugin(folder, code)
