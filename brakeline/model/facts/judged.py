"""The facts that judging, reviewing and scoring add to a run. Each job works them out anew."""

from brakeline.model.facts.fact import COUNT, DAY, FLAG, NUMBER, TEXT, Fact, given_by

JUDGED = [
    *given_by(
        "brakeline.assess.validity.editions:with_editions",
        Fact("fiscal_year", COUNT, "", "the year of the assessment's first run, from 1 April"),
        Fact("edition", TEXT, "", "the edition of the protocol"),
        Fact("simulated", FLAG, "", "the vehicle is simulated"),
    ),
    *given_by(
        "brakeline.assess.validity.verdicts:with_status",
        Fact("status", TEXT, "", "`valid`, `foul` or `unverified`, after any review"),
        Fact("failed_checks", TEXT, "", "failed or unverifiable checks, sorted, joined by `;`"),
        Fact("warnings", TEXT, "", "checks that only warn, sorted, joined by `;`"),
    ),
    *given_by(
        "brakeline.assess.reviews:apply_reviews",
        Fact("review", TEXT, "", "the last decision about it: `void`, `accept` or `correct`"),
        Fact("review_reason", TEXT, "", "why that decision was made"),
        Fact("reviewer", TEXT, "", "who made it"),
        Fact("reviewed_on", DAY, "", "when"),
        Fact("measured_status", TEXT, "", "the status before any review"),
        Fact("measured_outcome", TEXT, "", "the outcome before any review"),
        Fact("measured_initial_speed_kph", NUMBER, "km/h", "the initial speed before any review"),
        Fact("measured_impact_speed_kph", NUMBER, "km/h", "the impact speed before any review"),
        Fact("measured_reduction_rate", NUMBER, "", "the rate before any review"),
        Fact("log_digest", TEXT, "", "a digest of its samples, or of the values of its sheet row"),
    ),
]

SCORED = [
    *given_by(
        "brakeline.assess.tabulate:used_as",
        Fact("used_as", COUNT, "", "1, 2 or 3: its place among the runs that decided its case; else null"),
    ),
    *given_by(
        "brakeline.assess.false_reaction:vehicle_tables",
        Fact("result", TEXT, "", "`pass`, `fail` or `unknown` for a valid test run; else null"),
    ),
]
