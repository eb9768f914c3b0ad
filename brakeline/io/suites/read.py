"""Read the files of `expectations/`, which hold what `ExpectationSuite.to_json_dict()` writes."""

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import PurePosixPath
from typing import Any

from brakeline.errors import BrakelineError
from brakeline.io.faults import Faults
from brakeline.io.suites.conditions import RowCondition, read_condition
from brakeline.io.text import did_you_mean
from brakeline.messages import joined, message

WARN, FOUL, BLOCK = EFFECTS = ("warn", "foul", "block")
# They say where and how the library's own runs report, and a job decides that itself.
_IGNORED_ARGUMENTS = ("batch_id", "result_format", "catch_exceptions")
_REFERENCE_KEYS = ("$ref", "$dynamicRef", "$recursiveRef")


@dataclass(frozen=True)
class UserExpectation:
    """One expectation of a user's suite."""

    source: str
    suite_name: str
    table: str
    number: int  # its place in the file, from 1
    check: str
    effect: str
    columns: tuple[str, ...]  # that it judges; none if it judges the table's shape
    condition: RowCondition | None
    configuration: dict[str, Any]  # for Great Expectations, with the suite's parameters filled in

    @property
    def type(self) -> str:
        """Give the expectation's type, such as `expect_column_values_to_be_between`."""
        return self.configuration["type"]


@dataclass(frozen=True)
class UserSuite:
    """One file of `expectations/`."""

    source: str
    name: str
    table: str
    notes: Any
    expectations: tuple[UserExpectation, ...]


def read_suites(files: Mapping[str, bytes], own_checks: Collection[str], faults: Faults) -> list[UserSuite]:
    """Read the suites, and add what is wrong to `faults`. No expectation may be named as in `own_checks`."""
    suites: dict[str, UserSuite] = {}
    for source, content in files.items():
        with noting_faults(faults, source):
            suite = _suite(source, _document(content), own_checks, faults)
            if twin := suites.get(suite.name):
                raise BrakelineError(
                    message(
                        "The suite in {other} is named {name!r} too. Rename or remove one of them.",
                        other=twin.source,
                        name=suite.name,
                    )
                )
            suites[suite.name] = suite
    return list(suites.values())


@contextmanager
def noting_faults(faults: Faults, source: str, number: int | None = None) -> Iterator[None]:
    """Add the error that ends the block to `faults`, with the suite's file and the expectation's number."""
    try:
        yield
    except BrakelineError as error:
        place = source
        if number:
            place = message("{source}, expectation {number}", source=source, number=number)
        faults.append(message("{place}: {cause}", place=place, cause=error))


def _document(content: bytes) -> Any:
    try:
        try:
            return json.loads(content, object_pairs_hook=_without_repeats)
        except UnicodeDecodeError:  # Python's `open` writes this on Japanese Windows
            return json.loads(content.decode("cp932"), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise BrakelineError(
            message(
                "It is not JSON at line {line}, column {column} ({cause}). Correct it there.",
                line=error.lineno,
                column=error.colno,
                cause=error.msg,
            )
        ) from None
    except (ValueError, RecursionError):
        raise BrakelineError(message("It cannot be read as JSON. Save the suite again, as UTF-8.")) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            raise BrakelineError(message("It gives {key!r} twice in one place. Keep one.", key=key))
        values[key] = value
    return values


def _suite(source: str, document: Any, own_checks: Collection[str], faults: Faults) -> UserSuite:
    if not isinstance(document, dict) or not isinstance(document.get("expectations"), list):
        raise BrakelineError(
            message(
                "It has no list of expectations. Save what ExpectationSuite.to_json_dict() gives, "
                "or begin the file's name with _ to leave it out."
            )
        )
    meta, parameters = _object(document, "meta"), _object(document, "suite_parameters")
    _refuse_near_keys(meta, ("table",))
    if "effect" in meta:
        raise BrakelineError(message("A suite has no effect of its own. Put it in each expectation's meta."))
    name = _text(document, "name", PurePosixPath(source).stem)
    table = _text(meta, "table", "runs")
    expectations = []
    for number, written in enumerate(document["expectations"], 1):
        with noting_faults(faults, source, number):
            configuration = _configuration(written, parameters)
            arguments = configuration["kwargs"]
            columns = _columns(configuration["type"], arguments)
            check = _check(configuration, columns, own_checks)
            effect = _effect(configuration["meta"], table)
            condition = read_condition(arguments["row_condition"]) if arguments.get("row_condition") else None
            expectations.append(
                UserExpectation(source, name, table, number, check, effect, columns, condition, configuration)
            )
    return UserSuite(source, name, table, document.get("notes"), tuple(expectations))


def _configuration(written: Any, parameters: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(written, dict) or not isinstance(written.get("type"), str):
        raise BrakelineError(message("It has no type. Save the suite with Great Expectations 1.0 or later."))
    _refuse_near_keys(written, ("meta", "kwargs"))
    arguments = {}
    for name, value in _object(written, "kwargs").items():
        if name not in _IGNORED_ARGUMENTS:
            arguments[name] = _filled_in(value, parameters)
    if "effect" in written or "check" in written or "meta" in arguments:
        raise BrakelineError(message("Put its check and its effect in meta, beside kwargs."))
    _refuse_references(arguments)
    texts = {key: written[key] for key in ("description", "notes", "severity") if written.get(key)}
    return {"type": written["type"], "kwargs": arguments, "meta": _object(written, "meta"), **texts}


def _filled_in(value: Any, parameters: Mapping[str, Any]) -> Any:
    if not isinstance(value, dict) or "$PARAMETER" not in value:
        return value
    name = str(value["$PARAMETER"])
    if name not in parameters:
        raise BrakelineError(
            message("The parameter {name!r} has no value. Give it one in suite_parameters.", name=name)
        )
    return parameters[name]


def _refuse_references(value: Any) -> None:
    """Refuse what the library would look up, such as a part of a JSON schema at another address."""
    if isinstance(value, list):
        for item in value:
            _refuse_references(item)
    elif isinstance(value, dict):
        for key, item in value.items():
            if key == "$PARAMETER" or (key in _REFERENCE_KEYS and not str(item).startswith("#")):
                raise BrakelineError(
                    message("It refers to {target!r}, which is never fetched. Write it out.", target=item)
                )
            _refuse_references(item)


def _columns(expectation_type: str, arguments: Mapping[str, Any]) -> tuple[str, ...]:
    if expectation_type.startswith("expect_table_"):
        return ()
    names = [arguments[key] for key in ("column", "column_A", "column_B") if key in arguments]
    if isinstance(arguments.get("column_list"), list):
        names += arguments["column_list"]
    return tuple(dict.fromkeys(map(str, names)))


def _check(configuration: Mapping[str, Any], columns: tuple[str, ...], own_checks: Collection[str]) -> str:
    default = ".".join([*columns, configuration["type"]])
    check = _text(configuration["meta"], "check", default)
    if check in own_checks:
        raise BrakelineError(
            message("{check!r} is one of Brakeline's own checks. Choose another name.", check=check)
        )
    if ";" in check:
        raise BrakelineError(message("A check's name cannot hold a semicolon. Choose another name."))
    return check


def _effect(meta: Mapping[str, Any], table: str) -> str:
    _refuse_near_keys(meta, ("effect", "check"))
    effect = _text(meta, "effect", WARN)
    if effect not in EFFECTS:
        cause = message("There is no effect {effect!r}. Write warn, foul or block.", effect=effect)
        raise BrakelineError(joined([cause, did_you_mean(effect, EFFECTS)], ""))
    if effect == FOUL and table != "runs":
        raise BrakelineError(
            message("Only runs can be fouls, and this suite is on {table}. Write warn or block.", table=table)
        )
    if meta.get("table", table) != table:
        raise BrakelineError(message("All expectations of a suite run on one table. Name it in its meta."))
    return effect


def _refuse_near_keys(values: Mapping[str, Any], keys: tuple[str, ...]) -> None:
    """`meta` may hold anything, so a misspelt `effect` would turn a foul into a warning in silence."""
    for key in keys:
        for written in () if key in values else values:
            if get_close_matches(written.strip().lower(), [key], cutoff=0.82):
                raise BrakelineError(
                    message("{written!r} is not read. Write {key!r}.", written=written, key=key)
                )


def _object(values: Mapping[str, Any], key: str) -> dict[str, Any]:
    value = values.get(key) or {}
    if not isinstance(value, dict):
        raise BrakelineError(message("Its {key} must be a JSON object. Put it in braces.", key=key))
    return value


def _text(values: Mapping[str, Any], key: str, default: str) -> str:
    value = values.get(key)
    if value is None:
        return default
    if not isinstance(value, str) or not value.strip() or not value.replace("\u3000", " ").isprintable():
        raise BrakelineError(message("Its {key} must be one line of text. Put it in quotes.", key=key))
    return value
