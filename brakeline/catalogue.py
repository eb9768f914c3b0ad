"""Every published table."""

from brakeline import tables
from brakeline.false_reaction import tables as false_reaction
from brakeline.study import tables as study

# Each of their rows belongs to one vehicle, so a job replaces some vehicles' rows and carries over the rest.
VEHICLE_TABLES = (
    tables.RUNS,
    tables.CHECKS,
    tables.REJECTS,
    tables.CASES,
    tables.SCORES,
    tables.FLAGS,
    tables.NEXT_RUNS,
    tables.VEHICLES,
    tables.EXPECTATIONS,
    *study.VEHICLE_TABLES,
    *false_reaction.VEHICLE_TABLES,
)
TABLES = {
    table.name: table
    for table in (*VEHICLE_TABLES, *study.PROGRAMME_TABLES, *false_reaction.PROGRAMME_TABLES)
}
