"""Build the rule book from the packaged edition files and the user's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

from pydantic import TypeAdapter, ValidationError

from brakeline.errors import BrakelineError
from brakeline.messages import Message, message
from brakeline.model.decoding import load_toml
from brakeline.model.rules.book import RuleBook
from brakeline.model.rules.consistency import inconsistencies
from brakeline.model.rules.model import Edition
from brakeline.model.rules.values import GroundedValue, Tree, merge, parse_values, split

_USER_POINTS = message("user points")
_FRAGMENT = "fragment"  # in place of a protocol: values for editions to extend
_NO_CHECKS = "no_checks"  # the key by which an edition says that it has no tolerances


@dataclass(frozen=True)
class _RuleFile:
    source: str
    protocol: str
    edition: str | None  # None: the file changes every edition of the protocol
    extends: str | None  # an edition of the protocol, or a packaged fragment
    tree: Tree


def load_rules(user_files: Mapping[str, bytes] | None = None) -> RuleBook:
    """Load the packaged rules, and apply the user's files over them in order of path.

    `user_files` maps each path to its content. Raises BrakelineError, naming the file, for a faulty one.
    """
    return _load(tuple(sorted((user_files or {}).items())))


@cache
def _load(user_files: tuple[tuple[str, bytes], ...]) -> RuleBook:
    folder = files("brakeline.model.rules") / "editions"
    packaged = [_read(entry.name, entry.read_bytes()) for entry in sorted(folder.iterdir(), key=str)]
    users = [_as_users(_read(source, content)) for source, content in user_files]
    editions: dict[str, dict[str, Edition]] = {}
    for file in packaged + users:
        if file.edition and file.protocol != _FRAGMENT:
            # A fault is in the user's files, if there are any for the protocol.
            sources = ", ".join(user.source for user in users if user.protocol == file.protocol)
            place = f"{sources or file.source} ({file.protocol} {file.edition})"
            edition = _build(file.protocol, file.edition, packaged + users, place)
            _check_tolerances(edition, packaged, place)
            editions.setdefault(file.protocol, {})[file.edition] = edition
    for file in users:
        _check_dates(file, editions)
    return RuleBook(editions)


def _check_dates(file: _RuleFile, editions: Mapping[str, Mapping[str, Edition]]) -> None:
    """Refuse a file after which a run's date could not pick the edition of its protocol."""
    of_protocol = editions.get(file.protocol, {}).values()
    days = [edition.in_force_from for edition in of_protocol if edition.in_force_from]
    if not days:
        raise BrakelineError(
            message(
                "{source}: the protocol {protocol!r} has no dated edition. Name one of {editions}, or give "
                "an edition with in_force_from.",
                source=file.source,
                protocol=file.protocol,
                editions=", ".join(editions),
            )
        )
    if len(set(days)) < len(days):
        raise BrakelineError(
            message("{source}: two editions come into force on one day. Change a date.", source=file.source)
        )


def _check_tolerances(edition: Edition, packaged: Sequence[_RuleFile], place: str) -> None:
    """Refuse a scenario in which a run is valid however it was driven, unless the edition means that."""
    if _NO_CHECKS in edition.sources:
        return
    # The checks of the packaged fragments are about the log and the test plan, and none is a tolerance.
    general = set()
    for file in packaged:
        if file.protocol == _FRAGMENT:
            general |= {(name, check.ground) for name, check in file.tree.get("checks", {}).items()}
    for name, scenario in edition.scenarios.items():
        fouling = {(key, check.clause) for key, check in scenario.checks.items() if check.severity == "foul"}
        if fouling <= general:
            raise BrakelineError(
                message(
                    "{place}: the scenario {name} has no checks of its own that can foul a run, so a run "
                    "would be valid however it was driven. Give its tolerances under [checks]. If it has "
                    'none, write no_checks = {{ value = true, assumed = "..." }} above the first table.',
                    place=place,
                    name=name,
                )
            )


def _read(source: str, content: bytes) -> _RuleFile:
    tree = load_toml(content, source)
    protocol, edition, extends = (tree.pop(key, None) for key in ("protocol", "edition", "extends"))
    if not isinstance(protocol, str):
        raise BrakelineError(
            message(
                '{source} names no protocol. Begin it with protocol = "bicycle" or the like.', source=source
            )
        )
    return _RuleFile(
        source, protocol, edition and str(edition), extends and str(extends), parse_values(tree, source)
    )


def _as_users(file: _RuleFile) -> _RuleFile:
    """Label the points that a user supplies as the user's, also in the editions that inherit them."""
    scenarios, scoring = file.tree.get("scenarios", {}), file.tree.get("scoring", {})
    if not isinstance(scenarios, dict) or "points_basis" in scoring:
        return file
    if any("points" in table or "shared_points" in table for table in scenarios.values()):
        return replace(file, tree=file.tree | {_USER_POINTS: GroundedValue("user", file.source)})
    return file


def _build(protocol: str, name: str, rule_files: Sequence[_RuleFile], place: str) -> Edition:
    """Merge the files that bear on an edition, and check the result. Errors begin with `place`."""
    try:
        tree = _merged(protocol, name, rule_files)
    except LookupError as error:
        raise BrakelineError(
            message(
                "{place}: cannot extend {error}. Name another edition of the protocol.",
                place=place,
                error=error,
            )
        ) from None
    values, sources = split(tree)
    # Only its ground is kept, and only if it is true.
    if values.pop(_NO_CHECKS, None) is not True:
        sources.pop(_NO_CHECKS, None)
    try:
        edition = _adapter().validate_python(
            values | {"protocol": protocol, "edition": name, "sources": sources}
        )
    except ValidationError as error:
        first = error.errors()[0]
        raise BrakelineError(
            message(
                "{place}: {path}: {cause}. Correct the name or the value.",
                place=place,
                path=".".join(map(str, first["loc"])),
                cause=_cause(first["type"], first["msg"]),
            )
        ) from None
    if problem := next(inconsistencies(edition), None):
        raise BrakelineError(message("{place}: {problem}.", place=place, problem=problem))
    return edition


def _cause(kind: str, english: str) -> str:
    """Give pydantic's words for a bad value. Another language has one wording for each kind of fault."""
    code = {"missing": "missing", "unexpected_keyword_argument": "unknown"}.get(kind, "wrong")
    return Message(english, {"group": "rule_fault", "code": code, "english": english})


def _merged(protocol: str, edition: str, rule_files: Sequence[_RuleFile]) -> Tree:
    """Give all values of an edition, with the common checks handed down to each scenario."""
    tree = _inherited(protocol, edition, rule_files, ())
    for file in rule_files:
        if file.protocol == protocol and file.edition is None:
            tree = merge(tree, file.tree)
    if basis := tree.pop(_USER_POINTS, None):
        tree = merge(tree, {"scoring": {"points_basis": basis}})
    common_checks = {"checks": tree.pop("checks", {})}
    scenarios = tree.get("scenarios", {})
    if isinstance(scenarios, dict):
        tree["scenarios"] = dict(scenarios)
        for name, table in scenarios.items():
            if isinstance(table, dict):
                tree["scenarios"][name] = merge(common_checks, table)
    return tree


def _inherited(protocol: str, edition: str, rule_files: Sequence[_RuleFile], seen: tuple[str, ...]) -> Tree:
    """Apply an edition's own files over the edition that it extends. Raises LookupError if there is none."""
    own = [file for file in rule_files if file.edition == edition and file.protocol in (protocol, _FRAGMENT)]
    if not own or edition in seen:
        raise LookupError(edition)
    tree: Tree = {}
    if parents := [file.extends for file in own if file.extends]:
        tree = _inherited(protocol, parents[-1], rule_files, (*seen, edition))
        tree.pop("in_force_from", None)
    for file in own:
        tree = merge(tree, file.tree)
    return tree


@cache
def _adapter() -> TypeAdapter[Edition]:
    return TypeAdapter(Edition)
