"""Brakeline's Python API. The packages below hold the domain, and have no Beam.

Each offered name is loaded when it is first used, so that `import brakeline` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from brakeline.errors import BrakelineError
    from brakeline.model.metrics import metric
    from brakeline.model.plugins import strategy
    from brakeline.store.releases import open_release
    from pipelines.notebook.judge import judge

__version__ = "0.3.0"
__all__ = ["BrakelineError", "judge", "metric", "open_release", "strategy"]

_MODULES = {
    "BrakelineError": "brakeline.errors",
    "judge": "pipelines.notebook.judge",
    "metric": "brakeline.model.metrics",
    "open_release": "brakeline.store.releases",
    "strategy": "brakeline.model.plugins",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'brakeline' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
