"""Every published table."""

from brakeline.model.tables import false_reaction, history, reviews, runs, scores, study, suites

# Each of their rows belongs to one vehicle, so a job replaces some vehicles' rows and carries over the rest.
VEHICLE_TABLES = (
    runs.RUNS,
    runs.CHECKS,
    runs.REJECTS,
    reviews.REVIEWS,
    *scores.VEHICLE_TABLES,
    runs.VEHICLES,
    runs.EXPECTATIONS,
    *study.VEHICLE_TABLES,
    *false_reaction.VEHICLE_TABLES,
)
TABLES = {
    table.name: table
    for table in (
        *VEHICLE_TABLES,
        runs.NOTICES,
        reviews.SIGNATURES,
        history.HISTORY,
        suites.SUITE_RESULTS,
        *study.PROGRAMME_TABLES,
        *false_reaction.PROGRAMME_TABLES,
    )
}
