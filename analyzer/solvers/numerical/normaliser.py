"""Integrals over x that depend on p and c, such as a density's normalising factor, by Chebyshev interpolation."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev

from analyzer.algebra.expr import Expr, X
from analyzer.errors import InputError
from analyzer.floats import Floats
from analyzer.floats.evaluation import Argument
from analyzer.floats.extended import Extended
from analyzer.solvers.numerical.averaging import Averager
from analyzer.solvers.numerical.evaluator import Env, is_black_box
from analyzer.solvers.numerical.terms import Mixing

_FEW_VALUES = 48


class Normalisers:
    """Evaluates the integrals that vary over the given mixing variables."""

    def __init__(self, averager: Averager, mixings: Sequence[Mixing], tolerance: float) -> None:
        self._averager, self._mixings, self._tolerance = averager, mixings, tolerance
        self._series: dict[Expr, tuple[Floats, bool]] = {}
        self._masses: dict[tuple[Expr, tuple[float, ...]], tuple[float, int]] = {}

    def __call__(self, integral: Expr, env: Env) -> Argument:
        innermost = max(i for i, mixing in enumerate(self._mixings) if mixing.variable in integral.free)
        needed = integral.free | self._mixings[innermost].part.low.free | self._mixings[innermost].part.high.free
        mixings = [mixing for mixing in self._mixings if mixing.variable in needed]
        columns = np.broadcast_arrays(*[env[mixing.variable] for mixing in mixings])
        flat = {mixing.variable: column.ravel() for mixing, column in zip(mixings, columns, strict=True)}
        # An integral that reads a table's row is no smooth function of the row's number.
        few = is_black_box(integral) or all(
            mixing.discrete and len(self._averager.sites(mixing)) <= _FEW_VALUES for mixing in mixings
        )
        if few and all(mixing.discrete for mixing in mixings):
            pairs = sum(unit * column for unit, column in zip((1, 1j), flat.values(), strict=False))
            rows, index = np.unique(pairs, return_inverse=True)
            masses = [self._mass(integral, dict(zip(flat, (row.real, row.imag), strict=False))) for row in rows]
            values, log_units = np.array(masses).T[:, index.reshape(columns[0].shape)]
            return Extended.of(values, natural=log_units) if log_units.any() else values
        if integral not in self._series:
            self._series[integral] = self._interpolate(integral, mixings)
        series, logarithmic = self._series[integral]
        bases = [chebyshev.chebvander(self._place(mixing, flat), len(series) - 1) for mixing in mixings]
        values = bases[0] @ series if len(bases) == 1 else np.einsum("ij,ij->i", bases[0] @ series, bases[1])
        values = values.reshape(columns[0].shape)
        if not logarithmic:
            return values
        return np.exp(values) if np.abs(values).max(initial=0) < 600 else Extended.of(1.0, natural=values)

    def _range(self, mixing: Mixing, env: Env) -> tuple[Floats, Floats, bool]:
        """The ends of a mixing variable's range, as logarithms if it spans many scales."""
        bulk = self._averager.bulks[mixing.variable]
        low, high = self._averager.ends(mixing, env)
        if bulk.high < 8 * bulk.low:
            return low, high, False
        return np.log(np.maximum(low, np.minimum(high / 2, bulk.median * 1e-7))), np.log(high), True

    def _place(self, mixing: Mixing, env: Env) -> Floats:
        low, high, logarithmic = self._range(mixing, env)
        value = np.log(env[mixing.variable]) if logarithmic else env[mixing.variable]
        return np.nan_to_num(2 * (value - low) / (high - low) - 1).clip(-1, 1)

    def _mass(self, integral: Expr, env: dict[Expr, float]) -> tuple[float, int]:
        """The integral, and the logarithm of the unit that it is in."""
        key = (integral, tuple(np.float32(value).item() for value in env.values()))
        if key not in self._masses:
            evaluator = self._averager.evaluator
            try:
                table = evaluator.table(integral, env)
            except InputError as error:
                where = " and ".join(f"{name.name} = {value:.6g}" for name, value in env.items())
                raise InputError(error.key, f"{error.cause}, when {where}") from None
            evaluator.record_error(table.error / (table.mass or 1))
            self._masses[key] = table.mass, table.log_unit
        return self._masses[key]

    def _interpolate(self, integral: Expr, mixings: Sequence[Mixing]) -> tuple[Floats, bool]:
        """The coefficients, and whether they are of the logarithm. No node is an end, where a law may degenerate."""
        evaluator, enough = self._averager.evaluator, self._tolerance * (1 if len(mixings) == 1 else 100)
        for size in (7, 21, 63, 189) if len(mixings) == 1 else (8, 14, 24):
            nodes, left = chebyshev.chebpts1(size), evaluator.clock.left
            masses = [
                self._mass(integral, self._point(mixings, places)) for places in product(nodes, repeat=len(mixings))
            ]
            values, log_units = np.transpose(masses).reshape(2, *(size,) * len(mixings))
            logarithmic = bool(values.min() > 0)
            inverse = np.linalg.inv(chebyshev.chebvander(nodes, size - 1))
            series = inverse @ (np.log(values) + log_units if logarithmic else values * np.exp(log_units))
            series = series @ inverse.T if len(mixings) == 2 else series
            error = float(max(np.abs(series[-2:]).max(), np.abs(series[..., -2:]).max()))
            error /= 1 if logarithmic else (values * np.exp(log_units)).max() or 1
            # The next size costs about three times as much, and must leave time for the rest.
            if error < enough or 6 * (left - evaluator.clock.left) > evaluator.clock.left:
                break
        evaluator.record_error(error if error < enough else size * error)
        return series, logarithmic

    def _point(self, mixings: Sequence[Mixing], places: Sequence[float]) -> dict[Expr, float]:
        env: dict[Expr, float] = {}
        for mixing, place in zip(mixings, places, strict=True):
            low, high, logarithmic = self._range(mixing, {X: 0.0, **env})
            value = low + (high - low) * (place + 1) / 2
            env[mixing.variable] = float(np.exp(value) if logarithmic else value)
        return env
