"""The `place` of a sheet row. It is part of a key, so the tables hold it in one fixed, English form."""

from brakeline.messages import message


def row_place(place: str) -> str:
    """Give a stored place, such as "worksheet 'June', row 4", as a message."""
    before, _, row = place.rpartition("row ")
    if not row.isdecimal():
        return place
    if worksheet := before.removeprefix("worksheet ").removesuffix(", "):
        return message("worksheet {worksheet}, row {row}", worksheet=worksheet, row=row)
    return message("row {row}", row=row)
