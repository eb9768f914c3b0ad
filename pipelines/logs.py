"""Send Brakeline's log records to standard error while a command runs."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from brakeline.messages import Message, translate

_PACKAGES = ("brakeline", "expectations", "transforms", "pipelines")


class _TranslatingFormatter(logging.Formatter):
    """Shows a record that is a message in the language of the running command."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        if isinstance(record.msg, Message):
            record.message = translate(record.msg)
        return super().formatMessage(record)


@contextmanager
def logging_to_stderr(verbose: bool) -> Iterator[None]:
    """Show warnings, and if verbose each step with its time. A calling program gets its own set-up back."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_TranslatingFormatter(f"{'%(asctime)s ' if verbose else ''}brakeline: %(message)s"))
    logging.getLogger().addFilter(_is_not_import_noise)
    before = {logger: (logger.level, logger.propagate) for logger in map(logging.getLogger, _PACKAGES)}
    for logger in before:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO if verbose else logging.WARNING)
        logger.propagate = False  # Beam gives the root logger a handler of its own
    try:
        yield
    finally:
        for logger, (level, propagate) in before.items():
            logger.removeHandler(handler)
            logger.setLevel(level)
            logger.propagate = propagate


def _is_not_import_noise(record: logging.LogRecord) -> bool:
    """As Beam is imported, it tells the root logger of each cloud extra that is not installed."""
    return not (record.funcName == "<module>" and "apache_beam" in record.pathname)
