"""Build the rule book from the packaged edition files and the user's own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

from pydantic import TypeAdapter, ValidationError

from brakeline.errors import BrakelineError
from brakeline.model.decoding import load_toml
from brakeline.model.rules.book import RuleBook
from brakeline.model.rules.consistency import inconsistencies
from brakeline.model.rules.model import Edition
from brakeline.model.rules.values import Stated, Tree, merge, parse, split

_USER_POINTS = "user points"


@dataclass(frozen=True)
class _RuleFile:
    source: str
    protocol: str
    edition: str | None  # None: the file changes every edition of the protocol
    extends: str | None  # an edition of the protocol, or a packaged fragment
    tree: Tree


def load_rules(user_files: Mapping[str, bytes] | None = None) -> RuleBook:
    """Load the packaged rules, and apply the user's files over them in order of path."""
    return _load(tuple(sorted((user_files or {}).items())))


@cache
def _load(user_files: tuple[tuple[str, bytes], ...]) -> RuleBook:
    folder = files("brakeline.model.rules") / "editions"
    packaged = [_read(entry.name, entry.read_bytes()) for entry in sorted(folder.iterdir(), key=str)]
    rule_files = packaged + [_as_users(_read(source, content)) for source, content in user_files]
    editions: dict[str, dict[str, Edition]] = {}
    for file in rule_files:
        if file.edition and file.protocol != "fragment":
            editions.setdefault(file.protocol, {})[file.edition] = _build(file, rule_files, len(packaged))
    for file in rule_files[len(packaged) :]:
        days = [e.in_force_from for e in editions.get(file.protocol, {}).values() if e.in_force_from]
        if not days:
            raise BrakelineError(
                f"{file.source}: the protocol {file.protocol!r} has no dated edition. "
                f"Name one of {', '.join(editions)}, or give an edition with in_force_from."
            )
        if len(set(days)) < len(days):
            raise BrakelineError(f"{file.source}: two editions come into force on one day. Change a date.")
    return RuleBook(editions)


def _read(source: str, content: bytes) -> _RuleFile:
    tree = load_toml(content, source)
    protocol, edition, extends = (tree.pop(key, None) for key in ("protocol", "edition", "extends"))
    if not isinstance(protocol, str):
        raise BrakelineError(f'{source} names no protocol. Begin it with protocol = "bicycle" or the like.')
    return _RuleFile(
        source, protocol, edition and str(edition), extends and str(extends), parse(tree, source)
    )


def _as_users(file: _RuleFile) -> _RuleFile:
    """Points that a user supplies are labelled as the user's, also in the editions that inherit them."""
    scenarios, scoring = file.tree.get("scenarios", {}), file.tree.get("scoring", {})
    gives_points = isinstance(scenarios, dict) and any(
        key in table for table in scenarios.values() for key in ("points", "shared_points")
    )
    if gives_points and "points_basis" not in scoring:
        return replace(file, tree=file.tree | {_USER_POINTS: Stated(("user", file.source))})
    return file


def _inherited(protocol: str, edition: str, rule_files: list[_RuleFile], seen: tuple[str, ...]) -> Tree:
    own = [f for f in rule_files if f.edition == edition and f.protocol in (protocol, "fragment")]
    if not own or edition in seen:
        raise LookupError(edition)
    parent = next((file.extends for file in reversed(own) if file.extends), None)
    tree = _inherited(protocol, parent, rule_files, (*seen, edition)) if parent else {}
    tree.pop("in_force_from", None)
    for file in own:
        tree = merge(tree, file.tree)
    return tree


def _build(file: _RuleFile, rule_files: list[_RuleFile], packaged_count: int) -> Edition:
    assert file.edition
    users = [f.source for f in rule_files[packaged_count:] if f.protocol == file.protocol]
    place = f"{', '.join(users) or file.source} ({file.protocol} {file.edition})"
    try:
        tree = _inherited(file.protocol, file.edition, rule_files, ())
    except LookupError as error:
        raise BrakelineError(
            f"{place}: cannot extend {error}. Name another edition of the protocol."
        ) from None
    for other in rule_files:
        if other.protocol == file.protocol and other.edition is None:
            tree = merge(tree, other.tree)
    if basis := tree.pop(_USER_POINTS, None):
        tree = merge(tree, {"scoring": {"points_basis": basis}})
    common_checks = {"checks": tree.pop("checks", {})}
    scenarios = tree.get("scenarios", {})
    if isinstance(scenarios, dict):
        tree["scenarios"] = {
            name: merge(common_checks, table) if isinstance(table, dict) else table
            for name, table in scenarios.items()
        }
    values, sources = split(tree)
    try:
        named = {"protocol": file.protocol, "edition": file.edition, "sources": sources}
        edition = _adapter().validate_python(values | named)
    except ValidationError as error:
        first = error.errors()[0]
        path = ".".join(map(str, first["loc"]))
        raise BrakelineError(f"{place}: {path}: {first['msg']}. Correct the name or the value.") from None
    for problem in inconsistencies(edition):
        raise BrakelineError(f"{place}: {problem}.")
    return edition


@cache
def _adapter() -> TypeAdapter[Edition]:
    return TypeAdapter(Edition)
