"""Decide which results may be signed, and tell the signer what was signed."""

import json
from collections.abc import Iterator, Mapping

import polars as pl

from brakeline.assess.false_reaction import INCOMPLETE
from brakeline.assess.reviews import is_review_reject
from brakeline.errors import BrakelineError
from brakeline.messages import joined, message, term
from brakeline.model.case import FALSE_REACTION
from brakeline.model.rules.model import Edition
from brakeline.model.tables.reviews import REVIEWS
from brakeline.model.tables.scores import SCORES
from brakeline.report.lookup import find_vehicle
from brakeline.report.printing import labels
from brakeline.report.wording import points_text, side_name
from brakeline.store.release import DEPENDENCIES, Release
from brakeline.store.signing import Assessment


def is_finished(scores: pl.DataFrame, edition: Edition) -> bool:
    """Tell from an assessment's scores whether it is finished. A lighting without a run has no score yet."""
    return bool(scores["finished"].all()) and set(edition.lightings) <= set(scores["lighting"])


def assessments_to_sign(
    release: Release, name: str, protocol: str | None, force: bool
) -> dict[Assessment, bool]:
    """Give a vehicle's assessments, or the one of a protocol, each with whether it needs `force`."""
    vehicle_id = find_vehicle(name, release)
    own, rules = pl.col("vehicle_id") == vehicle_id, release.rules()
    finished = {
        scores["protocol"][0]: is_finished(
            scores, rules.editions[scores["protocol"][0]][scores["edition"][0]]
        )
        for scores in release.frame("scores", where=own).partition_by("protocol")
    }
    for verdict in release.frame("false_reaction_verdicts", where=own)["verdict"]:
        finished[FALSE_REACTION] = verdict != INCOMPLETE
    if not finished:
        raise BrakelineError(
            message(
                "{vehicle_id} has no score or verdict, so there is nothing to sign.", vehicle_id=vehicle_id
            )
        )
    if protocol is not None and protocol not in finished:
        raise BrakelineError(
            message(
                "{vehicle_id} has no result under the protocol {protocol!r}. It has {finished}.",
                vehicle_id=vehicle_id,
                protocol=protocol,
                finished=joined(term("protocol", one) for one in finished),
            )
        )
    chosen = [one for one in finished if protocol in (None, one)]
    is_stale = vehicle_id in json.loads(release.read(DEPENDENCIES)).get("put_off", ())
    if is_stale and not force:
        raise BrakelineError(
            message(
                "{vehicle_id} lacks an edit that a backfill left for later, so nothing was signed. Run "
                "`brakeline run` first, or add --force.",
                vehicle_id=vehicle_id,
            )
        )
    if (unfinished := [one for one in chosen if not finished[one]]) and not force:
        raise BrakelineError(
            message(
                "{vehicle_id} is not finished under {unfinished}, so nothing was signed. `brakeline "
                "explain {vehicle_id}` lists the runs still to drive. Drive them, choose a finished "
                "assessment with --protocol, or add --force.",
                vehicle_id=vehicle_id,
                unfinished=joined(term("protocol", one) for one in unfinished),
            )
        )
    return {(vehicle_id, one): is_stale or not finished[one] for one in chosen}


def signed_result_lines(release: Release, forced: Mapping[Assessment, bool], signed_by: str) -> Iterator[str]:
    """List what was signed, and the doubts about it that the release records."""
    own = pl.col("vehicle_id").is_in([vehicle_id for vehicle_id, _ in forced])
    scores = release.rows(SCORES, own).filter(pl.col("protocol").is_in([protocol for _, protocol in forced]))
    for (vehicle_id, protocol), is_forced in forced.items():
        yield _signed_line(signed_by, vehicle_id, term("protocol", protocol), is_forced)
        for score in scores.filter(protocol=protocol).iter_rows(named=True):
            yield message(
                "  {side}: {points} of {max_points} points ({basis})",
                side=side_name(score),
                points=points_text(score["points"]),
                max_points=points_text(score["max_points"]),
                basis=term("points_basis", score["points_basis"]),
            )
        if protocol == FALSE_REACTION:
            verdict = release.frame("false_reaction_verdicts", where=own)["verdict"].item()
            yield message("  verdict: {verdict}", verdict=term("verdict", verdict))
    if count := release.frame("rejects", where=own & is_review_reject()).height:
        yield message(
            "Reviews of this vehicle that could not be applied: {count}. See `brakeline show rejects`.",
            count=count,
        )
    if count := release.rows(REVIEWS, own).filter("log_changed", "in_effect").height:
        yield message(
            "Reviews of this vehicle whose log has changed since: {count}. See `brakeline show reviews`.",
            count=count,
        )
    yield message(
        "The release {release_id} holds the signed result, and is never pruned.",
        release_id=release.release_id,
    )
    yield from labels(scores)


def _signed_line(signed_by: str, vehicle_id: str, protocol: str, is_forced: bool) -> str:
    names = {"signed_by": signed_by, "vehicle_id": vehicle_id, "protocol": protocol}
    if is_forced:
        return message("{signed_by} signed {vehicle_id} {protocol}, although it is not final.", **names)
    return message("{signed_by} signed {vehicle_id} {protocol}.", **names)
