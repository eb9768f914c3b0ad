"""What a user is told when an optional extra is not installed."""

from brakeline.messages import message


def needs_extra(subject: str, extra: str) -> str:
    """Say that something needs an extra, and how to install it. Double quotes work in every shell."""
    return message(
        '{subject} needs the {extra} extra. Install it with `pip install "brakeline[{extra}]"`.',
        subject=subject,
        extra=extra,
    )
