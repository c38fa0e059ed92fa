"""NumPy and SciPy's special functions, imported on first use. A proof reads the families' records but needs neither."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["np", "special"]


class _LazyModule:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> object:
        if attribute.startswith("_"):  # Tools that inspect objects must not set off the import.
            raise AttributeError(attribute)
        value = vars(self)[attribute] = getattr(import_module(self._name), attribute)
        return value

    def __reduce__(self) -> tuple[object, ...]:
        return _LazyModule, (self._name,)


if TYPE_CHECKING:
    import numpy as np
    from scipy import special
else:
    np, special = _LazyModule("numpy"), _LazyModule("scipy.special")
