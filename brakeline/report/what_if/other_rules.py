"""Assess a release under a user's rule files, laid over the rules that the release was made by."""

import json
import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import asdict, replace
from typing import Any

from pydantic import ValidationError

from brakeline.assess.cases import assess
from brakeline.assess.model import Assessed, Assessment
from brakeline.assess.points import points_table
from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.model.decoding import load_toml
from brakeline.model.rules.book import RuleBook
from brakeline.model.rules.consistency import inconsistencies
from brakeline.model.rules.load import load_rules
from brakeline.model.rules.model import Edition
from brakeline.model.rules.snapshot import rules_from_json, rules_to_json
from brakeline.model.rules.values import Tree

# The values that act only after a run has been measured and validated.
_AFTER_VALIDATION = re.compile(
    r"edition|in_force_from|sources\..*|regulation.*|scoring\.(?!rate_of).*"
    r"|scenarios\.[^.]+\.(points|shared_points|may_pass|speeds_kph).*"
    r"|partial_tests\.(social_loss_order_kph|min_reduction_kph)"
    r"|partial_tests\.variants\.[^.]+\.(correction_weight|correction_group|passed_if_base_avoided)"
)


def rules_with(stored: RuleBook, files: Mapping[str, bytes]) -> RuleBook:
    """Apply rule files over stored rules, which may already hold other files of the user's.

    A release keeps its rules only as they came out. So the files are applied to the packaged rules, and each
    value that they set there is copied across.
    """
    stand_ins = _stand_ins(stored)
    without, changed = _editions(load_rules(stand_ins)), _editions(load_rules(stand_ins | dict(files)))
    parents = {}
    for source, content in files.items():
        head = load_toml(content, source)
        parents[head["protocol"], str(head.get("edition"))] = str(head.get("extends"))
    kept, result = _editions(stored), _editions(stored)
    for protocol, editions in changed.items():
        for name, edition in editions.items():
            origin = name if name in without.get(protocol, {}) else parents.get((protocol, name))
            if origin in kept.get(protocol, {}):
                result[protocol][name] = _laid_over(
                    kept[protocol][origin], without[protocol][origin], edition
                )
            elif origin != name:  # a packaged edition that is newer than the release stays out
                result.setdefault(protocol, {})[name] = edition
    return _checked(result, ", ".join(files))


def _stand_ins(stored: RuleBook) -> dict[str, bytes]:
    """Give a file for each of the user's own stored editions, so that a rule file can name and reach it."""
    packaged, files = load_rules().editions, {}
    for protocol, editions in stored.editions.items():
        for name in editions:
            if protocol in packaged and name not in packaged[protocol]:
                head = {"protocol": protocol, "edition": name, "extends": list(packaged[protocol])[-1]}
                text = "".join(
                    f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in head.items()
                )
                files[f" {protocol} {name}"] = text.encode()  # the space sorts it before the user's files
    return files


def _editions(rules: RuleBook) -> dict[str, dict[str, Tree]]:
    return dict(json.loads(rules_to_json(rules))["editions"])


def _laid_over(stored: Tree, without: Tree, changed: Tree) -> Tree:
    """Copy into a stored edition each value, with its ground, in which two others differ."""
    result = deepcopy(stored)
    if changed["edition"] != stored["edition"]:
        result |= {name: changed[name] for name in ("edition", "in_force_from")}
    for path, ground in changed["sources"].items():
        *tables, key = path.split(".")
        value = _table_at(changed, tables)[key]
        if ground != without["sources"].get(path) or value != _table_at(without, tables).get(key):
            _table_at(result, tables)[key], result["sources"][path] = value, ground
    return result


def _table_at(tree: Tree, keys: list[str]) -> Tree:
    for key in keys:
        if tree.get(key) is None:
            tree[key] = {}
        tree = tree[key]
    return tree


def _checked(editions: Mapping[str, Mapping[str, Tree]], files: str) -> RuleBook:
    try:
        rules = rules_from_json(json.dumps({"editions": editions}).encode())
    except ValidationError as error:
        first = error.errors()[0]
        problems = [f"{'.'.join(map(str, first['loc']))}: {first['msg']}"]
    else:
        every_edition = [edition for by_name in rules.editions.values() for edition in by_name.values()]
        problems = [problem for edition in every_edition for problem in inconsistencies(edition)]
    if problems:
        raise BrakelineError(
            message(
                "{files} does not fit the release's own rules: {problem}.", files=files, problem=problems[0]
            )
        )
    return rules


class Reassessor:
    """Assesses under other rules, and refuses those by which the runs themselves could come out otherwise."""

    def __init__(self, rules: RuleBook, files: str) -> None:
        self._rules, self._files = rules, files
        self._differs: dict[tuple[str, str, str], bool] = {}

    def reassess(self, assessed: Assessed) -> Assessed:
        """Give an assessment under the other rules, or the same object where they change nothing."""
        assessment, old = assessed.assessment, assessed.assessment.edition
        pinned = assessment.vehicle.editions.get(old.protocol)
        new = self._rules.edition(old.protocol, assessment.first_run_on, pinned)
        key = (old.protocol, old.edition, new.edition)
        if key not in self._differs:
            self._differs[key] = self._compare(old, new)
        if not self._differs[key]:
            return assessed
        self._check_plan(assessment, new)
        # The data folder's points sheet outranks the rules, as it does in a job.
        sheet = assessed.max_points if has_points_sheet(assessed) else None
        return assess(replace(assessment, edition=new, user_points=sheet))

    def _compare(self, old: Edition, new: Edition) -> bool:
        paths = list(_differing_paths(asdict(old), asdict(new)))
        for path in paths:
            if not _AFTER_VALIDATION.fullmatch(path):
                raise self._refusal(path, new)
        return any(not path.startswith("sources.") for path in paths)

    def _check_plan(self, assessment: Assessment, new: Edition) -> None:
        """A run at a speed that the plan lacked was a foul, and might now be valid."""
        for case in assessment.runs:
            if case in new.cases and case not in assessment.edition.cases:
                raise self._refusal(f"scenarios.{case.scenario}.speeds_kph", new)

    def _refusal(self, path: str, edition: Edition) -> BrakelineError:
        return BrakelineError(
            message(
                "{files} changes {path} for {protocol} {edition}. That decides how runs are measured or "
                "whether they are valid, which a what-if cannot redo. Put the file in rules/ of a copy of "
                "the data folder, and run the job to another --out.",
                files=self._files,
                path=path,
                protocol=edition.protocol,
                edition=edition.edition,
            )
        )


def has_points_sheet(assessed: Assessed) -> bool:
    """Tell whether an assessment's points came from the data folder's sheet, and not from its edition."""
    points, basis = points_table(assessed.assessment.edition, None)
    if assessed.points_basis != "user":
        return False
    return basis != "user" or any(
        points.get(case, 0.0) != worth for case, worth in assessed.max_points.items()
    )


def _differing_paths(old: Any, new: Any, path: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in sorted(old.keys() | new.keys(), key=str):
            if key != "clause":
                yield from _differing_paths(old.get(key), new.get(key), f"{path}.{key}" if path else key)
    elif old != new:
        yield path
