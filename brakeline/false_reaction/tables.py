"""The published tables of false reaction."""

from brakeline.schema import Table

VEHICLE_TABLES: tuple[Table, ...] = ()  # each row belongs to one vehicle_id
PROGRAMME_TABLES: tuple[Table, ...] = ()
