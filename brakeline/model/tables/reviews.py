"""The published tables of people's decisions: reviews of runs, and signatures of results."""

from brakeline.model.tables.runs import RUN, RUNS, SOURCE
from brakeline.model.tables.schema import ASSESSMENT, COUNT, DAY, FLAG, MOMENT, NUMBER, SIMULATED, TEXT, Table

REVIEWS = Table(
    "reviews",
    "row of the reviews sheet that was applied to a run",
    (*RUNS.key, "number"),
    RUN
    | ASSESSMENT
    | SOURCE
    | {
        "place": RUNS.columns["place"],
        "number": (COUNT, "its place among the reviews of its run, in the order in which they apply"),
        "decision": (TEXT, "`void`, `accept` or `correct`"),
        "reason": (TEXT, "why the decision was made"),
        "reviewer": (TEXT, "who decided"),
        "reviewed_on": (DAY, "when the decision was made"),
        "outcome": (TEXT, "the outcome that a correction gave"),
        "initial_speed_kph": (NUMBER, "the initial speed that a correction gave"),
        "impact_speed_kph": (NUMBER, "the impact speed that a correction gave"),
        "video": (TEXT, "a link to the video"),
        "in_effect": (FLAG, "no later review has overridden it"),
        "log_digest": (TEXT, "the run's `log_digest` when it was reviewed"),
        "log_changed": (FLAG, "the run's log or sheet row has changed since"),
    }
    | SIMULATED,
)

SIGNATURES = Table(
    "signatures",
    "signature of an assessment",
    (*ASSESSMENT, "signed_at"),
    ASSESSMENT
    | {
        "signed_by": (TEXT, "who signed"),
        "signed_at": (MOMENT, "when it was signed"),
        "release_id": (TEXT, "the release that holds the result as it was signed"),
        "forced": (FLAG, "it was signed with `--force` while it was not final"),
        "note": (TEXT, "the signer's remark"),
        "latest": (FLAG, "no later signature of the assessment exists"),
        "changed_since_signed": (FLAG, "its runs, cases or scores now differ from those that were signed"),
        "inputs_sha256": (TEXT, "a digest of its logs, sheet rows, reviews, pre-data and vehicle"),
        "rules_sha256": (TEXT, "a digest of the rule book"),
        "code_sha256": (TEXT, "a digest of the code that measured and scored it"),
    },
)
