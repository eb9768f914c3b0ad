"""Find the files of a data folder."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike, fspath

import apache_beam as beam
from apache_beam.pvalue import PBegin, PCollection

from brakeline.io.batches import pack
from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import find_sources, scan
from brakeline.io.settings import read_settings
from brakeline.io.settings_files import read_settings_files
from brakeline.io.source import Source
from brakeline.model.plugins import find_plugins
from transforms.elements import Files

_log = logging.getLogger(__name__)


class FindFiles(beam.PTransform):
    """List a data folder, and give its logs and result sheets as `(data, Files)` in batches of about 48 MB.

    The folder is listed while the pipeline is built, so a missing or bad sheet raises `BrakelineError` then.
    What is left out of the folder is logged as a warning.

    Args:
        data: The data folder, as a path or a bucket's URL. As text, it is the key of every element.
        plugins: Python files or modules with metrics, besides the installed ones. Workers get their code.
    """

    def __init__(self, data: str | PathLike[str], plugins: Sequence[str | PathLike[str]] = ()) -> None:
        super().__init__()
        self.data, self.plugins = fspath(data), [fspath(plugin) for plugin in plugins]

    def expand(self, begin: PBegin) -> PCollection[tuple[str, Files]]:
        folder = open_folder(self.data)
        listing = replace(scan(folder), plugins=find_plugins(self.plugins))
        settings = read_settings_files(folder, listing)
        for notice in (*listing.notices, *read_settings(settings).notices):
            _log.warning("%s: %s", notice.source, notice.message)
        batches = pack(sorted(find_sources(listing))) or [[]]
        # Beam's Dask runner spreads only what `Create` gives over its workers. The settings are added
        # after it, or Beam would compress a copy for each batch with bzip2, which is slow.
        shared = Files(folder.url, (), settings, len(batches))
        return begin | beam.Create(list(enumerate(batches))) | beam.Map(_as_files, self.data, shared)


def _as_files(batch: tuple[int, list[Source]], key: str, shared: Files) -> tuple[str, Files]:
    number, sources = batch
    return key, replace(shared, sources=sources, hands_on_settings=number == 0)
