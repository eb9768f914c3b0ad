"""The published table of changes of scores."""

from brakeline.model.tables.schema import COUNT, MOMENT, NUMBER, SIMULATED, TEXT, Table, message_parts
from brakeline.model.tables.scores import SCORES

HISTORY = Table(
    "history",
    "change of a score",
    (*SCORES.key, "number"),
    {name: SCORES.columns[name] for name in SCORES.key}
    | {
        "number": (COUNT, "its place among the changes of its score, from 1"),
        "release_id": (TEXT, "the release that showed the change; it may have been pruned since"),
        "changed_at": (MOMENT, "when that release was made, or rolled back to"),
        "mode": (TEXT, "`run`, `backfill`, `watch` or `rollback`"),
        "points_before": (NUMBER, "the points before the change; null for a new score"),
        "points": (NUMBER, "the points after the change; null if the score is gone"),
        "corrected_points": (NUMBER, "the corrected points after the change"),
        "max_points": (NUMBER, "the most that the score could be after the change"),
        "points_basis": SCORES.columns["points_basis"],
        "cause": (TEXT, "the inputs that changed it"),
    }
    | SIMULATED
    | message_parts("cause"),
)
