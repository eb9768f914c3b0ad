"""Which files are logs, by their names alone."""

from collections.abc import Collection
from pathlib import PurePosixPath

MDF_SUFFIXES = (".mf4", ".mdf")
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".vbo", ".mme", ".zip", *MDF_SUFFIXES)
_MME_FOLDERS = {"channel", "diagram", "document", "movie", "object", "photo", "reference", "report", "static"}
_MME_COMPANIONS = (".txt", ".mmi", ".mii", ".chn")


def is_log(source: str) -> bool:
    """Whether the name is that of a log. Ask `belongs_to` first: an ISO-MME folder holds .txt files too."""
    return source.lower().endswith(_SUFFIXES)


def belongs_to(source: str, mme_sources: Collection[str]) -> str | None:
    """The .mme file that this file accompanies, in one of the standard's folders or by sharing its name."""
    if not mme_sources or source.lower().endswith((".mme", ".parquet")):
        return None
    path = PurePosixPath(source)
    folders = [parent.parent for parent in path.parents if parent.name.lower() in _MME_FOLDERS]
    for folder in folders or [path.parent] * (path.suffix.lower() in _MME_COMPANIONS):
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
