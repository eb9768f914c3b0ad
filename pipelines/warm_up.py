"""Import and set up what the first update of a stream would otherwise wait for."""

import numpy as np


def warm_up() -> None:
    """Load Great Expectations, and run one suite. That takes a few seconds."""
    import expectations.outputs
    import expectations.validate  # noqa: F401
    from expectations.adapter import between, run_suite

    run_suite("warm_up", [between("value", 0, 1)], {"value": np.zeros(1)})
