"""The digests in a manifest, by which damage to a release is found."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

_SEAL = "manifest_sha256"
# Every version has written these.
_ALWAYS_IN_A_MANIFEST = frozenset(
    {"brakeline_version", "created_at", "data", "files", "files_read", "files_removed", "job_rejects"}
    | {"listing_digest", "mode", "parent_id", "rules_sha256", "simulated", "sizes_bytes", "vehicles_sheet"}
)


def sealed_manifest(manifest: Mapping[str, Any], files: Mapping[str, bytes]) -> bytes:
    """Give a manifest's content, with the size and digest of every file and a digest of itself."""
    whole = {
        **manifest,
        "sizes_bytes": {name: len(content) for name, content in files.items()},
        "files_sha256": {name: digest_of(content) for name, content in files.items()},
    }
    whole[_SEAL] = _seal(json.loads(json.dumps(whole)))
    return json.dumps(whole, indent=1, ensure_ascii=False).encode(errors="backslashreplace")


def is_whole_manifest(manifest: Mapping[str, Any], release_id: str) -> bool:
    """Check a manifest by its seal, or if the first version wrote it, by its entries."""
    if not all(table.keys() >= {"rows", "sha256"} for table in manifest["tables"].values()):
        return False
    if _SEAL in manifest:
        return bool(manifest[_SEAL] == _seal(manifest))
    return manifest.keys() >= _ALWAYS_IN_A_MANIFEST and manifest["release_id"] == release_id


def _seal(manifest: Mapping[str, Any]) -> str:
    """Digest the values and not the text, so that a change of line endings does no harm."""
    return digest_of(json.dumps({**manifest, _SEAL: None}, sort_keys=True).encode())


def digest_of(content: bytes) -> str:
    """Give the digest that a manifest records for a file."""
    return hashlib.sha256(content).hexdigest()
