"""The signatures of an output folder: one file each under `signatures/`, never changed or removed.

They lie outside the releases, so a rollback leaves them alone. This module imports little, as a job with
nothing to do and pruning both need it.
"""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from datetime import datetime

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.messages import message
from brakeline.store.failures import wrap_os_errors
from brakeline.store.release import Release

_FOLDER = "signatures"


@dataclass(frozen=True)
class Signature:
    """Who signed one assessment, and what it was then."""

    vehicle_id: str
    protocol: str
    signed_by: str
    signed_at: datetime
    release_id: str
    forced: bool
    note: str | None
    inputs_sha256: str
    rules_sha256: str
    code_sha256: str
    results_sha256: dict[str, str]  # for each score, by its lighting and system

    @property
    def path(self) -> str:
        """Its file in the output folder. A vehicle's id may be any text, so it is no part of the name."""
        assessment = hashlib.sha256(ascii((self.vehicle_id, self.protocol)).encode()).hexdigest()[:12]
        return f"{_FOLDER}/{self.release_id}-{assessment}.json"


def write_signature(folder: Folder, signature: Signature) -> None:
    """Store a signature."""
    content = asdict(signature) | {"signed_at": signature.signed_at.isoformat()}
    folder.write(signature.path, json.dumps(content, indent=1, ensure_ascii=False).encode())


def read_signatures(folder: Folder) -> list[Signature]:
    """Read all signatures, oldest first."""
    with wrap_os_errors(folder.url):
        found = [_read(folder, path) for path in _paths(folder)]
    return sorted(found, key=lambda signature: (signature.signed_at, signature.path))


def latest_signatures(signatures: Iterable[Signature]) -> dict[tuple[str, str], Signature]:
    """Give the last signature of each vehicle and protocol. `signatures` come oldest first."""
    return {(signature.vehicle_id, signature.protocol): signature for signature in signatures}


def signed_release_ids(folder: Folder) -> set[str]:
    """Name the releases that hold a signed result. A damaged signature still protects its release."""
    return {path.removeprefix(f"{_FOLDER}/").rpartition("-")[0] for path in _paths(folder)}


def signatures_digest(paths: Iterable[str]) -> str | None:
    """Give a digest of the names of some signatures' files, or None if there are none."""
    names = "\n".join(sorted(paths))
    return hashlib.sha256(names.encode()).hexdigest()[:16] if names else None


def are_published(release: Release) -> bool:
    """Tell whether a release shows exactly the signatures that its output folder holds now."""
    return bool(release.manifest.get("signatures_digest") == signatures_digest(_paths(release.folder)))


def standing_warning(release: Release) -> str | None:
    """Give the line that a job with nothing to do prints while a signed result differs."""
    if count := release.manifest.get("changed_since_signed"):
        return message(
            "Signed results that differ from what was signed: {count}. `brakeline show signatures` "
            "lists them.",
            count=count,
        )
    return None


def _paths(folder: Folder) -> list[str]:
    with wrap_os_errors(folder.url):
        return [path for path in folder.files(_FOLDER) if path.endswith(".json")]


def _read(folder: Folder, path: str) -> Signature:
    try:
        stored = json.loads(folder.read(path))
        stored["signed_at"] = datetime.fromisoformat(stored["signed_at"])
        signature = Signature(**{field.name: stored[field.name] for field in fields(Signature)})
    except (ValueError, KeyError, TypeError):
        signature = None
    if signature is None or signature.path != path or signature.signed_at.tzinfo is None:
        raise BrakelineError(
            message(
                "{url}/{path} is damaged, or is not a signature. Restore it from a backup, or move it away "
                "and sign again.",
                url=folder.url,
                path=path,
            )
        )
    return signature
