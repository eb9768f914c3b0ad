"""The address of a PostgreSQL database. Its password is never shown."""

from dataclasses import dataclass, field

from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.model.extras import needs_extra


@dataclass(frozen=True)
class Address:
    """A database's URL, and its name for messages."""

    name: str
    url: str = field(repr=False)


def parse_address(url: str) -> Address:
    """Check a URL before a job begins. No error repeats any part of it."""
    try:
        from psycopg import ProgrammingError
        from psycopg.conninfo import conninfo_to_dict
    except ImportError:
        raise BrakelineError(needs_extra("--mirror", "postgres")) from None
    wrong = BrakelineError(
        message(
            "--mirror takes a URL such as postgresql://user@host:5432/database. Put the password in "
            "PGPASSWORD or ~/.pgpass. In the URL, its signs such as @ and / must be percent-encoded."
        )
    )
    if not url.startswith(("postgresql://", "postgres://")):
        raise wrong
    try:
        parts = conninfo_to_dict(url)
    except (ProgrammingError, UnicodeError):
        raise wrong from None
    host, port, database = (str(parts.get(name, "")) for name in ("host", "port", "dbname"))
    # A password with such a sign spills into these, which the driver's errors repeat.
    if "@" in host + database or port.strip("0123456789,"):
        raise wrong
    return Address(f"postgresql://{host}{port and ':'}{port}/{database}", url)
