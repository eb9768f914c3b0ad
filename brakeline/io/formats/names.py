"""Tell what kind of log a file is, by its name alone."""

from collections.abc import Collection
from pathlib import PurePosixPath

from brakeline.errors import Reject
from brakeline.messages import message

MDF_SUFFIXES = (".mf4", ".mdf")
RAW_CAN = message(
    "It is a log of raw CAN frames, which Brakeline does not decode. Decode it with its DBC file, for "
    "example in asammdf or CANalyzer, and export the signals as MDF or CSV."
)
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".vbo")
_SUFFIXES = (*_TEXT_SUFFIXES, ".mme", ".zip", *MDF_SUFFIXES)
_MME_FOLDERS = {"channel", "diagram", "document", "movie", "object", "photo", "reference", "report", "static"}
_MME_NAMESAKES = (".txt", ".mmi", ".mii", ".chn")
_UNSUPPORTED = {
    (".vbb",): message(
        "It is a binary VBOX log, which Brakeline does not read. Export it from VBOX Test Suite as .vbo or "
        "CSV."
    ),
    (".dxd", ".dxz", ".d7d", ".d7z", ".dsd"): message(
        "It is a Dewesoft data file, which Brakeline does not read. Export it from DewesoftX as MDF 4 "
        "(.mf4) or CSV."
    ),
    (".blf", ".asc", ".trc"): RAW_CAN,
    (".ncom", ".xcom", ".rcom", ".rd"): message(
        "It is a binary OxTS log, which Brakeline does not read. Export it from NAVsolve as CSV."
    ),
    (".tdms", ".mat", ".h5", ".dmd"): message(
        "It is a binary data file that Brakeline does not read. Export it as CSV, MDF or Parquet from the "
        "program that wrote it."
    ),
    (".xlsx", ".xlsm", ".xls"): message(
        "It is a workbook, and Brakeline does not read logs from workbooks. Save a log as CSV. Move a run "
        "log to runlogs/, and a result sheet to results/."
    ),
    (
        ".7z",
        ".rar",
        ".lzh",
        ".gz",
        ".tar",
        ".tgz",
    ): message(
        "It is an archive of a kind that Brakeline does not read. Unpack it, or pack each log in its own zip."
    ),
}


def is_log(source: str) -> bool:
    """Tell whether the name is that of a log other than Parquet. An ISO-MME folder holds .txt files too."""
    return source.lower().endswith(_SUFFIXES)


def can_grow(source: str) -> bool:
    """Tell whether the name is that of a text log, which can be read while its logger appends to it."""
    return source.lower().endswith(_TEXT_SUFFIXES)


def refuse_unsupported(source: str) -> None:
    """Reject a file of a known format that Brakeline does not read, and say which export to make."""
    for suffixes, advice in _UNSUPPORTED.items():
        if source.lower().endswith(suffixes):
            raise Reject("unreadable", advice)


def belongs_to(source: str, mme_sources: Collection[str]) -> str | None:
    """Give the .mme file whose channels, or list of channels, this file holds."""
    return _test_of(source, mme_sources) if _is_channel_file(PurePosixPath(source)) else None


def is_mme_side_file(source: str, mme_sources: Collection[str]) -> bool:
    """Tell whether the file is part of an ISO-MME test but is never read, as a movie or a report is."""
    return not _is_channel_file(PurePosixPath(source)) and _test_of(source, mme_sources) is not None


def _is_channel_file(path: PurePosixPath) -> bool:
    return path.parent.name.lower() == "channel" and (
        path.suffix[1:].isdigit() or path.suffix.lower() == ".chn"
    )


def _test_of(source: str, mme_sources: Collection[str]) -> str | None:
    """Find the .mme file that a file accompanies, in one of the standard's folders or by sharing its name."""
    if not mme_sources or source.lower().endswith((".mme", ".parquet")):
        return None
    path = PurePosixPath(source)
    folders = [parent.parent for parent in path.parents if parent.name.lower() in _MME_FOLDERS]
    for folder in folders or [path.parent] * (path.suffix.lower() in _MME_NAMESAKES):
        for suffix in (".mme", ".MME"):
            if (namesake := str(folder / (path.stem + suffix))) in mme_sources:
                return namesake
    for folder in folders:
        prefix = "" if folder == PurePosixPath() else f"{folder}/"
        if beside := [m for m in mme_sources if m.startswith(prefix) and "/" not in m[len(prefix) :]]:
            return next(
                (m for m in beside if PurePosixPath(m).stem.lower() == path.stem.lower()), min(beside)
            )
    return None
