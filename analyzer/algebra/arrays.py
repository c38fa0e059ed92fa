"""Expressions on NumPy arrays, in floating point: for figures and simulations, never for a proof."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analyzer.algebra.calculus import in_core
from analyzer.algebra.expr import Expr, X, symbol
from analyzer.algebra.functions import DEFINED
from analyzer.errors import StackelbergError

Floats = NDArray[np.float64]
_SAFE_LOGARITHM = 700


def array_function(expr: Expr, inputs: Sequence[Expr] = (X,)) -> Callable[..., Floats]:
    """A function of one array for each of `inputs`, which broadcast. It gives nan where `expr` is undefined.

    An input is a symbol, or any part of `expr` whose values the caller has, such as an integral.
    A step that overflows, as in x^300*exp(-x)/gamma(301), is done again with logarithms.
    """
    tape, through_logarithms = _Tape(expr, inputs, _plain_step), _Logarithmic(expr, inputs)

    def evaluate(*arguments: ArrayLike) -> Floats:
        arrays = np.broadcast_arrays(*[np.asarray(argument, dtype=float) for argument in arguments])
        overflows: list[object] = []
        with np.errstate(all="ignore", over="call", call=lambda *event: overflows.append(event)):
            values = np.array(np.broadcast_to(tape.run(arrays), arrays[0].shape if arrays else ()), dtype=float)
        doubtful = ~np.isfinite(values) | (values == 0) if overflows or tape.may_overflow_silently else None
        if doubtful is not None and doubtful.any():
            with np.errstate(all="ignore"):
                values[doubtful] = through_logarithms(*[array[doubtful] for array in arrays]).plain()
        return values

    return evaluate


def logarithm_function(expr: Expr, inputs: Sequence[Expr] = (X,)) -> Callable[..., Floats]:
    """As `array_function` for log(expr), where `expr` may be far beyond the range of floats; -inf unless positive."""
    tape, through_logarithms = _Tape(expr, inputs, _plain_step), _Logarithmic(expr, inputs)

    def evaluate(*arguments: ArrayLike) -> Floats:
        arrays = np.broadcast_arrays(*[np.asarray(argument, dtype=float) for argument in arguments])
        with np.errstate(all="ignore"):
            values = np.array(np.broadcast_to(np.log(tape.run(arrays)), arrays[0].shape), dtype=float)
            doubtful = ~(np.abs(values) < _SAFE_LOGARITHM)
            if doubtful.any():
                sign, size = through_logarithms(*[array[doubtful] for array in arrays])
                values[doubtful] = np.where((sign > 0) & ~np.isnan(size), size, -np.inf)
        return values

    return evaluate


class _Tape:
    """Each distinct part is computed once, and dropped after its last use."""

    def __init__(self, expr: Expr, inputs: Sequence[Expr], step_for: Callable[[Expr], Callable[..., Any]]) -> None:
        self._steps: list[tuple[Callable[..., Any], list[int]]] = []
        self._input_count = len(inputs)
        self.may_overflow_silently = False
        slots = {part: slot for slot, part in enumerate(inputs)}

        def slot_of(part: Expr) -> int:
            if part not in slots:
                step, reads = step_for(part), []
                self.may_overflow_silently |= part.op in ("gamma", "besseli", "besselk", "beta") or _is_extreme(part)
                for arg in part.args:
                    reads.append(slot_of(arg))
                    if len(reads) == 2 and part.op in ("add", "mul"):  # A running total holds no long sum in memory.
                        reads = [self._append(step, reads)]
                slots[part] = reads[0] if part.op in ("add", "mul") else self._append(step, reads)
            return slots[part]

        self._result = slot_of(expr)
        self._last_use = {slot: index for index, (_, reads) in enumerate(self._steps) for slot in reads}

    def _append(self, step: Callable[..., Any], reads: list[int]) -> int:
        self._steps.append((step, reads))
        return self._input_count + len(self._steps) - 1

    def run(self, inputs: Sequence[Any]) -> Any:
        if len(inputs) != self._input_count:
            raise TypeError(f"expected {self._input_count} arrays, not {len(inputs)}")
        values = list(inputs)
        for index, (step, reads) in enumerate(self._steps):
            values.append(step(*[values[slot] for slot in reads]))
            for slot in reads:
                if self._last_use[slot] == index:
                    values[slot] = None
        return values[self._result]


def _is_extreme(part: Expr) -> bool:
    return part.op == "num" and abs(part.value.p.bit_length() - part.value.q.bit_length()) > 1000


def _piecewise(*args: Any) -> Any:
    return np.select([np.asarray(condition, dtype=bool) for condition in args[1::2]], args[::2], 0.0)


_NUMPY: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sign", "floor")
    },
    **{"a" + name: getattr(np, "arc" + name) for name in ("sin", "cos", "tan", "sinh", "tanh")},
    **{"add": operator.add, "mul": operator.mul, "pow": operator.pow, "abs": np.abs},
    **{"min": np.minimum, "max": np.maximum, "lt": np.less, "le": np.less_equal, "not": np.logical_not},
    "and": lambda *args: reduce(np.logical_and, args),
    "or": lambda *args: reduce(np.logical_or, args),
    "piecewise": _piecewise,
    "true": lambda: np.True_,
    "pi": lambda: np.float64(np.pi),
    "inf": lambda: np.float64(np.inf),
}
_SCIPY = {
    **{name: name for name in ("erf", "erfc", "gamma", "beta", "polygamma")},
    **{"besseli": "iv", "besselj": "jv", "besselk": "kv", "gammaq": "gammaincc", "betareg": "betainc"},
}


def _plain_step(part: Expr) -> Callable[..., Any]:
    if part.op == "num":
        try:
            value = np.float64(int(part.value.p) / int(part.value.q))
        except OverflowError:
            value = np.float64(np.inf if part.value > 0 else -np.inf)
        return lambda: value
    if part.op in _NUMPY:
        return _NUMPY[part.op]
    if part.op in DEFINED and part.op not in _SCIPY:
        names = [symbol(f"_{index}") for index in range(len(part.args))]
        return array_function(DEFINED[part.op](*names), names)
    if part.op != "lambertw" and part.op not in _SCIPY:
        raise StackelbergError(f"{part} cannot be evaluated on arrays unless its values are given")
    from scipy import special

    if part.op == "lambertw":
        return lambda u: np.where(u >= -np.exp(-1), special.lambertw(u).real, np.nan)
    step: Callable[..., Any] = getattr(special, _SCIPY[part.op])
    return step


class _Wide(NamedTuple):
    """The number sign*exp(size)."""

    sign: Any
    size: Any

    @staticmethod
    def of(value: Any) -> _Wide:
        value = np.asarray(value, dtype=float)
        return _Wide(np.sign(value), np.log(np.abs(value)))

    def plain(self) -> Any:
        return self.sign * np.exp(self.size)


class _Logarithmic:
    """Evaluation with _Wide numbers. Its tape is made on first use."""

    def __init__(self, expr: Expr, inputs: Sequence[Expr]) -> None:
        self._expr, self._inputs = expr, inputs
        self._tape: _Tape | None = None

    def __call__(self, *arrays: Floats) -> _Wide:
        if self._tape is None:
            self._tape = _Tape(in_core(self._expr), [in_core(part) for part in self._inputs], _paired_step)
        result: _Wide = self._tape.run([(array, _Wide.of(array)) for array in arrays])[1]
        return result


def _paired_step(part: Expr) -> Callable[..., Any]:
    """Carries each value both ways, since the plain one is the more accurate wherever it is in range."""
    plain_step = _plain_step(part)
    wide_step = partial(_wide_number, part) if part.op == "num" else _WIDE.get(part.op)

    def step(*pairs: tuple[Any, _Wide]) -> tuple[Any, _Wide]:
        plain = plain_step(*[pair[0] for pair in pairs])
        direct = _Wide.of(plain)
        if wide_step is None or (in_range := np.abs(direct.size) < _SAFE_LOGARITHM).all():
            return plain, direct
        sign, size = wide_step(*pairs)
        wide = _Wide(np.where(in_range, direct.sign, sign), np.where(in_range, direct.size, size))
        return np.where(in_range, plain, wide.plain()), wide

    return step


def _wide_number(part: Expr) -> _Wide:
    top, bottom = int(part.value.p), int(part.value.q)
    return _Wide(1.0 if top > 0 else -1.0, math.log(abs(top)) - math.log(bottom)) if top else _Wide(0.0, -np.inf)


def _wide_sum(left: _Wide, right: _Wide) -> _Wide:
    peak = np.nan_to_num(np.maximum(left.size, right.size), neginf=0.0, posinf=0.0)
    total = _Wide.of(left.sign * np.exp(left.size - peak) + right.sign * np.exp(right.size - peak))
    return _Wide(total.sign, total.size + peak)


def _wide_special(name: str, *pairs: tuple[Any, _Wide]) -> _Wide:
    from scipy import special

    order, u = pairs[0][0], pairs[-1][0]
    if name == "gamma":
        return _Wide(special.gammasgn(u), special.gammaln(u))
    if name == "erfc":
        return _Wide(1.0, special.log_ndtr(-u * np.sqrt(2)) + np.log(2))
    scaled = _Wide.of((special.ive if name == "besseli" else special.kve)(order, u))
    return _Wide(scaled.sign, scaled.size + (np.abs(u) if name == "besseli" else -u))


def _wide_piecewise(*pairs: tuple[Any, _Wide]) -> _Wide:
    conditions = [np.asarray(pair[0], dtype=bool) for pair in pairs[1::2]]
    signs, sizes = zip(*[pair[1] for pair in pairs[::2]], strict=True)
    return _Wide(np.select(conditions, signs, 0.0), np.select(conditions, sizes, -np.inf))


_WIDE: dict[str, Callable[..., _Wide]] = {
    "add": lambda left, right: _wide_sum(left[1], right[1]),
    "mul": lambda left, right: _Wide(left[1].sign * right[1].sign, left[1].size + right[1].size),
    "pow": lambda base, power: _Wide(np.where(base[1].sign, base[1].sign, 1.0) ** power[0], base[1].size * power[0]),
    "exp": lambda u: _Wide(1.0, u[0]),
    "log": lambda u: _Wide.of(np.where(u[1].sign < 0, np.nan, u[1].size)),
    "abs": lambda u: _Wide(np.abs(u[1].sign), u[1].size),
    "piecewise": _wide_piecewise,
    **{name: partial(_wide_special, name) for name in ("gamma", "erfc", "besseli", "besselk")},
}
