"""Search LIGO data for gravitational-wave echoes with combs.

The names here are the whole public interface; the modules below are free to change.
"""

from importlib import import_module
from typing import Any

# Each is imported on first use, so that `combdash --help` waits for none of them.
_HOMES = {
    "Cancelled": "errors",
    "InputError": "errors",
    "Progress": "progress",
    "Settings": "settings.model",
    "load_recipe": "settings.recipe",
    "save_recipe": "settings.recipe",
    "read_results": "analysis.storage.reading",
    "bilby_problem": "api",
    "run_analysis": "api",
    "run_background": "api",
    "run_limits": "api",
    "run_population": "api",
    "run_search": "api",
    "run_sensitivity": "api",
    "Dashboard": "dashboard.app",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'combdash' has no attribute {name!r}")
    return getattr(import_module(f"combdash.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
