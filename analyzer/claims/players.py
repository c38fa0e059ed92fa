"""A user's own learner: found by name, told what its constructor asks for, and made afresh for each run."""

from __future__ import annotations

import copy
import importlib
import inspect
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from analyzer.errors import InputError

OFFERED = ("horizon", "seed", "expected_cost", "lipschitz", "price_range", "quantity_range", "gamma", "eta")


@dataclass(frozen=True)
class Player:
    """`source` is a class, an object, or "package.module:Class", which is also looked for in `folder`."""

    key: str
    name: str
    source: object
    folder: str
    sees_a_price: bool
    """Whether `propose` takes an argument, as a retailer's and an integrated learner's do."""

    def make(self, **offered: object) -> Any:
        found = _resolved(self.key, self.source, self.folder)
        if not isinstance(found, type):
            try:
                return copy.deepcopy(found)
            except TypeError as error:
                raise InputError(self.key, f"each run needs a copy of it ({error}); pass its class") from error
        wanted = _parameters(found)
        missing = [name for name, given in wanted.items() if _required(given) and offered.get(name) is None]
        if missing:
            known = ", ".join(name for name in OFFERED if offered.get(name) is not None)
            raise InputError(self.key, f"{self.name} needs the argument {missing[0]!r}; it can be given {known}")
        return found(**{name: value for name, value in offered.items() if name in wanted and value is not None})


def player(key: str, source: object) -> Player:
    folder = os.getcwd()
    found = _resolved(key, source, folder)
    name = (found if isinstance(found, type) else type(found)).__name__
    for method in ("propose", "observe"):
        if not callable(getattr(found, method, None)):
            raise InputError(key, f"{name} has no method {method}()")
    unbound = isinstance(found, type) and inspect.isfunction(inspect.getattr_static(found, "propose", None))
    arguments = list(_parameters(found.propose).values())[unbound:]
    return Player(key, name, source, folder, any(map(_required, arguments)))


def _parameters(function: Callable[..., object]) -> dict[str, inspect.Parameter]:
    try:
        return dict(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return {}


def _required(given: inspect.Parameter) -> bool:
    return given.default is given.empty and given.kind not in (given.VAR_POSITIONAL, given.VAR_KEYWORD)


def _resolved(key: str, source: object, folder: str) -> Any:
    if not isinstance(source, str):
        return source
    module, _, path = source.partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), *path.split("."))):
        raise InputError(key, f"must look like package.module:Class, not {source!r}")
    # An installed command does not search the current folder by itself.
    sys.path.append(folder)
    try:
        importlib.invalidate_caches()
        found = importlib.import_module(module)
    except Exception as error:
        raise InputError(key, f"cannot import {module}: {type(error).__name__}: {error}") from error
    finally:
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]
    for part in path.split("."):
        if not hasattr(found, part):
            raise InputError(key, f"{module} has no {path}")
        found = getattr(found, part)
    return found
