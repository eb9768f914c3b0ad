"""The published table of what the user's own suites found."""

from brakeline.model.tables.schema import COUNT, FLAG, SIMULATED, TEXT, Table

SUITE_RESULTS = Table(
    "suite_results",
    "expectation of the user's own suites",
    ("source", "number"),
    {
        "source": (TEXT, "the suite's file, relative to DATA"),
        "number": (COUNT, "the expectation's place in the file, from 1"),
        "suite": (TEXT, "the suite's name"),
        "table_name": (TEXT, "the table that it was run on"),
        "check": (TEXT, "the expectation's name, as in `checks`"),
        "expectation": (TEXT, "its type in Great Expectations"),
        "column": (TEXT, "the columns that it judges, joined by `;`"),
        "effect": (TEXT, "`warn`, `foul` or `block`"),
        "success": (FLAG, "it was met"),
        "evaluated": (COUNT, "rows that it was applied to, after its row condition"),
        "missing": (COUNT, "those of them that it could not judge, because they lack a value"),
        "unexpected": (COUNT, "those that failed it; null where it gives one verdict on all rows"),
        "observed": (TEXT, "the value that such a verdict rests on, such as a mean, as JSON"),
    }
    | SIMULATED,
)
