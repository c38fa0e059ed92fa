"""Expressions on NumPy arrays, safe against overflow and underflow.

Each point is computed in the cheapest of three arithmetics that reaches its value:

1. Floats. A step that leaves their range is noticed, and the harm is followed through the later steps.
2. Extended numbers, at the points where that harm could show in the result, as in x^100/(1 + x^103) at 1000.
3. mpmath, at the few points where those have no formula, or where large rounded exponents cancel.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import count
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from analyzer.algebra.calculus import operations, walk
from analyzer.algebra.expr import BINDERS, Expr, X, node, remembered
from analyzer.enclosures.budget import check_time
from analyzer.errors import StackelbergError
from analyzer.floats import Floats, Function, Mask
from analyzer.floats.extended import ARITHMETIC, TINY, Extended, special_function

if TYPE_CHECKING:
    from analyzer.floats.multiprecision import Multiprecision

Argument: TypeAlias = ArrayLike | Extended
Value = TypeVar("Value")
# Floats, and a bound in units of TINY on the error that leaving their range has caused; None if there is none.
_Tracked: TypeAlias = tuple[Floats, Floats | None]

_HARMLESS = 1e8  # In units of TINY.
_LARGE_EXPONENT, _HUGE_EXPONENT = 2000, 1e9
_FEW_POINTS = 256
_ASSOCIATIVE = ("add", "mul", "and", "or", "min", "max")
_REGULARISED = {"uppergamma": "gammaq", "lowergamma": "gammap"}
_handles = count()


@remembered
def _behind(handle: Expr) -> list[Function]:
    """Holds the Python function that a `handle` node stands for."""
    return []


def embedded(function: Function, argument: Expr = X) -> Expr:
    """A node that calls a Python function of an array. Only floats can evaluate it."""
    handle = node("handle", name=f"f{next(_handles)}")
    _behind(handle).append(function)
    return node("python", (handle, argument))


def outermost(expr: Expr, wanted: Callable[[Expr], bool] = lambda part: False) -> list[Expr]:
    """The outermost parts of `expr` that are `wanted`, or whose values an ArrayFunction must be given (integrals)."""
    found, seen, waiting = [], set(), [expr]
    while waiting:
        if (part := waiting.pop()) not in seen:
            seen.add(part)
            if part.op in BINDERS or wanted(part):
                found.append(part)
            else:
                waiting += part.args
    return found


def is_quick_in_mpmath(expr: Expr) -> bool:
    """Whether mpmath can evaluate `expr` fast. Its incomplete beta and gamma take seconds for large parameters."""
    orders = (
        order for part in walk(expr) if part.op in ("betareg", "gammaq", *_REGULARISED) for order in part.args[:-1]
    )
    is_plain = operations(expr).isdisjoint(("integral", "python"))
    return is_plain and all(order.op == "num" and abs(order.value) < 20 for order in orders)


def constant_value(expr: Expr) -> float:
    """The float nearest to an expression without symbols or integrals."""
    return float(ArrayFunction(expr, ())())


class ArrayFunction:
    """`expr` as a function of one array for each of `inputs`, which broadcast. It gives nan where `expr` is undefined.

    An input is a symbol, or any part of `expr` whose values the caller has, such as an integral. Overflow and
    underflow on the way change no result by more than rounding does, or than 1e-299. Where exponents of size
    n cancel, as in gamma(x + 1)/gamma(x), and mpmath would be slow, that rounding is n*EPSILON, up to 2e-7. Unless
    it `uses_mpmath`, the points that would need it are left as nan or with that noise.
    """

    def __init__(self, expr: Expr, inputs: Sequence[Expr] = (X,), *, uses_mpmath: bool = True) -> None:
        self._expr, self._inputs, self._uses_mpmath = expr, tuple(inputs), uses_mpmath
        self._steps: list[tuple[Expr, Callable[..., Floats], list[int]]] = []
        self._constants: dict[Expr, Extended] = {}
        slots = {part: slot for slot, part in enumerate(inputs)}

        def append(part: Expr, reads: list[int]) -> int:
            self._steps.append((part, _in_floats(part), reads))
            return len(self._inputs) + len(self._steps) - 1

        def slot_of(part: Expr) -> int:
            if part in slots:
                return slots[part]
            if part.op in _REGULARISED:
                slot = slot_of(node("mul", (node("gamma", part.args[:1]), node(_REGULARISED[part.op], part.args))))
            elif part.op in _ASSOCIATIVE:  # A running total holds no long sum in memory.
                slot = slot_of(part.args[0])
                for arg in part.args[1:]:
                    slot = append(part, [slot, slot_of(arg)])
            else:
                args = () if part.op in BINDERS else part.args[part.op == "python" :]
                slot = append(part, [slot_of(arg) for arg in args])
            return slots.setdefault(part, slot)

        self._result = slot_of(expr)
        self._last_use = {slot: index for index, (_, _, reads) in enumerate(self._steps) for slot in reads}

    def __call__(self, *arguments: Argument) -> Floats:
        values, errors = self._run_in_floats(arguments)
        if errors is not None:
            with np.errstate(all="ignore"):
                if (harmed := _is_harmed(values, errors, _HARMLESS)).any():
                    values[harmed] = self._extended_at(harmed, arguments).floats()
        return values

    def log(self, *arguments: Argument) -> Floats:
        """The logarithm of the value, which may be far beyond the range of floats; -inf unless it is positive.

        A logarithm more than 500 below the largest of the call may come back lower still.
        """
        values, errors = self._run_in_floats(arguments)
        with np.errstate(all="ignore"):
            logarithms = np.where(values > 0, np.log(values), -np.inf)
            if errors is not None:
                largest = logarithms.max(where=~_is_harmed(values, errors), initial=-np.inf)
                if (harmed := _is_harmed(values, errors, np.exp(min(largest, 400) - 500) / TINY)).any():
                    again = self._extended_at(harmed, arguments)
                    logarithms[harmed] = np.where(again.mantissa > 0, again.log_abs(), -np.inf)
        return logarithms

    def extended(self, *arguments: Argument) -> Extended:
        """The value, of whatever size."""
        everywhere = np.ones(_shape(arguments), dtype=bool)
        with np.errstate(all="ignore"):
            return Extended(
                *(part.reshape(everywhere.shape) for part in self._extended_at(everywhere, arguments).parts)
            )

    def _run(self, inputs: list[Value], step: Callable[[Expr, Callable[..., Floats], list[Value]], Value]) -> Value:
        """Each distinct part is computed once, and dropped after its last use."""
        if len(inputs) != len(self._inputs):
            raise TypeError(f"expected {len(self._inputs)} arrays, not {len(inputs)}")
        values = dict(enumerate(inputs))
        for index, (part, function, reads) in enumerate(self._steps):
            values[len(inputs) + index] = step(part, function, [values[slot] for slot in reads])
            for slot in reads:
                if self._last_use[slot] == index:
                    values.pop(slot, None)
        return values[self._result]

    def _run_in_floats(self, arguments: Sequence[Argument]) -> _Tracked:
        flags: list[str] = []

        def step(part: Expr, function: Callable[..., Floats], args: list[_Tracked]) -> _Tracked:
            flags.clear()
            values = function(*[value for value, _ in args])
            left_range = (flags and part.op != "python") or part.op in _SCIPY or (not args and _is_extreme(part))
            errors = _range_errors(values, part.op.startswith("bessel")) if left_range else None
            for _, inherited in args:
                if inherited is not None:
                    return values, _propagated(part.op, args) + (0.0 if errors is None else errors)
            return values, errors

        with np.errstate(all="ignore", over="call", under="call", call=lambda kind, _: flags.append(kind)):
            inputs: list[_Tracked] = [
                (floats := given.floats(), _range_errors(floats))
                if isinstance(given, Extended)
                else (np.asarray(given, dtype=float), None)
                for given in arguments
            ]
            values, errors = self._run(inputs, step)
        result = np.empty(np.broadcast(0.0, *[array for array, _ in inputs]).shape)
        result[...] = values
        return result, errors

    def _extended_at(self, chosen: Mask, arguments: Sequence[Argument]) -> Extended:
        inputs = [(given if isinstance(given, Extended) else Extended.of(given)).at(chosen) for given in arguments]
        rounded = np.zeros(np.count_nonzero(chosen))  # The largest exponent that was not exact.

        def step(part: Expr, function: Callable[..., Floats], args: list[Extended]) -> Extended:
            if not args or (part.op in ("gamma", "beta") and not part.free and not outermost(part)):
                if part not in self._constants:
                    self._constants[part] = _constant(part, function)
                return self._constants[part]
            if part.op == "python":
                return Extended.of(function(args[0].floats()))
            result = ARITHMETIC[part.op](*args) if part.op in ARITHMETIC else special_function(part.op, function, *args)
            if part.op in ("pow", "gamma", "beta", "gammaq"):
                np.fmax(rounded, np.abs(result.natural), out=rounded)
            return result

        result = self._run(inputs, step).at(np.ones(len(rounded), dtype=bool))
        cancelled = (rounded > _LARGE_EXPONENT) & (np.abs(result.log_abs()) < rounded / 16)
        if np.count_nonzero(cancelled) > _FEW_POINTS or not is_quick_in_mpmath(self._expr):
            cancelled &= rounded > _HUGE_EXPONENT  # A little noise is borne where mpmath would be slow.
        for place in np.flatnonzero(np.isnan(result.mantissa) | cancelled) if self._uses_mpmath else ():
            check_time()
            point = {
                name: [part[place] for part in given.parts] for name, given in zip(self._inputs, inputs, strict=True)
            }
            mantissa, binary, natural = _by_mpmath(self._expr, point, rounded[place])
            if not np.isnan(mantissa):
                result.mantissa[place], result.binary[place], result.natural[place] = mantissa, binary, natural
        return result


def _shape(arguments: Sequence[Argument]) -> tuple[int, ...]:
    return np.broadcast_shapes(*[np.shape(each.mantissa if isinstance(each, Extended) else each) for each in arguments])


def _is_extreme(part: Expr) -> bool:
    return part.op == "num" and abs(part.value.p.bit_length() - part.value.q.bit_length()) > 1000


def _range_errors(values: Floats, nan_is_overflow: bool = False) -> Floats | None:
    """The errors of a step that may have left the range of floats."""
    sizes = np.abs(values)
    errors = np.where(~(sizes < np.inf) if nan_is_overflow else sizes == np.inf, np.inf, sizes < TINY)
    return errors if errors.any() else None


def _is_harmed(values: Floats, errors: Floats, harmless: float = 0.0) -> Mask:
    """Whether the errors exceed both `harmless` and the rounding of the values."""
    return np.asarray((errors != 0) & ~(errors < harmless + np.fmin(np.abs(values), 1.0) * (1e-17 / TINY)))


def _propagated(op: str, args: list[_Tracked]) -> Floats:
    """The error that a step inherits from its arguments: to first order in arithmetic, and else none or infinite."""
    zero = np.zeros(())
    if op == "add":
        return sum((errors for _, errors in args if errors is not None), zero)
    if op == "mul":
        # An error stays at least 1, lest the bound itself underflow and pass for exact.
        pairs = zip(args, args[::-1], strict=True)
        bounds = [
            np.maximum(errors * np.abs(other), errors > 0) for (_, errors), (other, _) in pairs if errors is not None
        ]
        return sum(bounds, zero)
    if op == "piecewise":
        errors = [zero if errors is None else errors for _, errors in args]
        chosen = _piecewise(*[args[i][0] if i % 2 else errors[i] for i in range(len(args))])
        return sum(errors[1::2], chosen)
    return sum((np.where(_is_harmed(value, errors), np.inf, 0) for value, errors in args if errors is not None), zero)


def _constant(part: Expr, in_floats: Callable[..., Floats]) -> Extended:
    """A large gamma(a) is taken from mpmath, since the rounding of its logarithm would bias every point alike."""
    return Extended.of(*_by_mpmath(part, {}, 0.0)) if part.args or _is_extreme(part) else Extended.of(in_floats())


@cache
def _multiprecision(digits: int) -> Multiprecision:
    from analyzer.floats.multiprecision import Multiprecision

    return Multiprecision(digits)


def _by_mpmath(expr: Expr, point: dict[Expr, list[float]], exponent: float) -> tuple[float, float, float]:
    """The parts of an extended number, at a `point` given in such parts, where steps reach exp(`exponent`)."""
    evaluator = _multiprecision(30 * (1 + int(np.log10(1 + exponent) + 20) // 30))
    ctx = evaluator.ctx
    value = evaluator.value_or_nan(expr, {name: ctx.ldexp(m, int(k)) * ctx.exp(e) for name, (m, k, e) in point.items()})
    if not ctx.isnormal(value):
        return float(value), 0.0, 0.0
    mantissa, binary = ctx.frexp(value)
    return float(mantissa), float(max(-(10**300), min(binary, 10**300))), 0.0


def _piecewise(*args: Floats) -> Floats:
    result = np.zeros(())
    for value, condition in zip(args[-2::-2], args[::-2], strict=True):
        result = np.where(condition, value, result)
    return result


_NUMPY: dict[str, Callable[..., Floats]] = {
    **{name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("abs", "sign", "floor")},
    **{"a" + name: getattr(np, "arc" + name) for name in ("sin", "cos", "tan", "sinh", "tanh")},
    **{"add": operator.add, "mul": operator.mul, "pow": operator.pow, "min": np.minimum, "max": np.maximum},
    **{"lt": np.less, "le": np.less_equal, "not": np.logical_not, "and": np.logical_and, "or": np.logical_or},
    **{"true": partial(np.array, True), "pi": partial(np.array, np.pi), "inf": partial(np.array, np.inf)},
    "piecewise": _piecewise,
}
# SciPy's functions leave the range of floats without raising a flag.
_SCIPY = {
    **{name: name for name in ("erf", "erfc", "gamma", "beta", "polygamma", "lambertw", "zeta")},
    **{"besseli": "iv", "besselj": "jv", "besselk": "kv", "gammaq": "gammaincc", "betareg": "betainc"},
    "gammap": "gammainc",
}


def _in_floats(part: Expr) -> Callable[..., Floats]:
    """The operation at the top of `part`."""
    if part.op in _NUMPY:
        return _NUMPY[part.op]
    if part.op == "num":
        try:
            value = np.array(int(part.value.p) / int(part.value.q))
        except OverflowError:
            value = np.array(np.inf if part.value > 0 else -np.inf)
        return lambda: value
    if part.op == "python":
        return lambda u: _behind(part.args[0])[0](np.asarray(u))
    if part.op not in _SCIPY:
        raise StackelbergError(f"{part} cannot be evaluated on arrays unless its values are given")
    from scipy import special

    function: Callable[..., Floats] = getattr(special, _SCIPY[part.op])
    if part.op == "lambertw":
        return lambda u: np.where(u >= -np.exp(-1), function(u).real, np.nan)
    return function
