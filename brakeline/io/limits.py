"""Sizes beyond which input is refused. Each lies far above real use; docs/reference/formats.md lists them."""

MIB = 2**20

MAX_SAMPLES_PER_RECORDING = 10_000_000  # over 27 hours at 100 Hz
MAX_RUNS_PER_LOG = 100_000
MAX_COLUMNS = 5_000
MAX_TEXT_LOG_BYTES = 16_384 * MIB  # a text or .vbo log, which is read in pieces
MAX_LOG_BYTES = 512 * MIB  # a log that is read whole: MDF, ISO-MME, or all that a zip unpacks to
MAX_LOG_VALUES = 100_000_000  # samples x channels of a log that is read whole
MAX_LINE_BYTES = MIB
MAX_PREAMBLE_LINES = 1_000
MAX_ARCHIVE_MEMBERS = 10_000

MAX_SHEET_BYTES = 128 * MIB  # a CSV sheet, or all that a workbook unpacks to
MAX_SHEET_ROWS = 1_048_576  # Excel's own limit
MAX_SHEET_CELLS = 10_000_000
MAX_PROFILE_BYTES = MIB
