"""Integrals over x that depend on p and c, such as a density's normalising factor, by Chebyshev interpolation."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev

from analyzer.algebra.expr import Expr, X
from analyzer.equilibrium.numerical.arrays import Array, Env
from analyzer.equilibrium.numerical.averaging import Averager
from analyzer.equilibrium.numerical.floats import is_black_box
from analyzer.equilibrium.numerical.terms import Layer
from analyzer.errors import InputError

_FEW_VALUES = 48


class Normalisers:
    """Evaluates the integrals that vary over the given layers."""

    def __init__(self, averager: Averager, layers: Sequence[Layer], tolerance: float) -> None:
        self._averager, self._layers, self._tolerance = averager, layers, tolerance
        self._series: dict[Expr, tuple[Array, bool]] = {}
        self._masses: dict[tuple[Expr, tuple[float, ...]], float] = {}

    def __call__(self, integral: Expr, env: Env) -> Array:
        innermost = max(i for i, layer in enumerate(self._layers) if layer.variable in integral.free)
        needed = integral.free | self._layers[innermost].part.low.free | self._layers[innermost].part.high.free
        layers = [layer for layer in self._layers if layer.variable in needed]
        columns = np.broadcast_arrays(*[env[layer.variable] for layer in layers])
        flat = {layer.variable: column.ravel() for layer, column in zip(layers, columns, strict=True)}
        # An integral that reads a table's row is no smooth function of the row's number.
        few = is_black_box(integral) or all(
            layer.discrete and len(self._averager.sites(layer)) <= _FEW_VALUES for layer in layers
        )
        if few and all(layer.discrete for layer in layers):
            pairs = sum(unit * column for unit, column in zip((1, 1j), flat.values(), strict=False))
            rows, index = np.unique(pairs, return_inverse=True)
            masses = [self._mass(integral, dict(zip(flat, (row.real, row.imag), strict=False))) for row in rows]
            return np.array(masses)[index].reshape(columns[0].shape)
        if integral not in self._series:
            self._series[integral] = self._interpolate(integral, layers)
        series, logarithmic = self._series[integral]
        bases = [chebyshev.chebvander(self._place(layer, flat), len(series) - 1) for layer in layers]
        values = bases[0] @ series if len(bases) == 1 else np.einsum("ij,ij->i", bases[0] @ series, bases[1])
        return (np.exp(values) if logarithmic else values).reshape(columns[0].shape)

    def _range(self, layer: Layer, env: Env) -> tuple[Array, Array, bool]:
        """The ends of a layer's range, as logarithms if it spans many scales."""
        spread = self._averager.spreads[layer.variable]
        low, high = self._averager.ends(layer, env)
        if spread.high < 8 * spread.low:
            return low, high, False
        return np.log(np.maximum(low, np.minimum(high / 2, spread.median * 1e-7))), np.log(high), True

    def _place(self, layer: Layer, env: Env) -> Array:
        low, high, logarithmic = self._range(layer, env)
        value = np.log(env[layer.variable]) if logarithmic else env[layer.variable]
        return np.nan_to_num(2 * (value - low) / (high - low) - 1).clip(-1, 1)

    def _mass(self, integral: Expr, env: dict[Expr, float]) -> float:
        key = (integral, tuple(np.float32(value).item() for value in env.values()))
        if key not in self._masses:
            floats = self._averager.floats
            try:
                table = floats.table(integral, env)
            except InputError as error:
                where = " and ".join(f"{name.name} = {value:.6g}" for name, value in env.items())
                raise InputError(error.key, f"{error.cause}, when {where}") from None
            floats.admit(table.error / (table.mass or 1))
            self._masses[key] = table.mass
        return self._masses[key]

    def _interpolate(self, integral: Expr, layers: Sequence[Layer]) -> tuple[Array, bool]:
        """The coefficients, and whether they are of the logarithm. No node is an end, where a law may degenerate."""
        floats, enough = self._averager.floats, self._tolerance * (1 if len(layers) == 1 else 100)
        for size in (7, 21, 63, 189) if len(layers) == 1 else (8, 14, 24):
            nodes, left = chebyshev.chebpts1(size), floats.clock.left
            masses = [
                self._mass(integral, self._point(layers, places)) for places in product(nodes, repeat=len(layers))
            ]
            values = np.reshape(masses, (size,) * len(layers))
            logarithmic = bool(values.min() > 0)
            inverse = np.linalg.inv(chebyshev.chebvander(nodes, size - 1))
            series = inverse @ (np.log(values) if logarithmic else values)
            series = series @ inverse.T if len(layers) == 2 else series
            error = float(max(np.abs(series[-2:]).max(), np.abs(series[..., -2:]).max()))
            error /= 1 if logarithmic else values.max() or 1
            # The next size costs about three times as much, and must leave time for the rest.
            if error < enough or 6 * (left - floats.clock.left) > floats.clock.left:
                break
        floats.admit(error if error < enough else size * error)
        return series, logarithmic

    def _point(self, layers: Sequence[Layer], places: Sequence[float]) -> dict[Expr, float]:
        env: dict[Expr, float] = {}
        for layer, place in zip(layers, places, strict=True):
            low, high, logarithmic = self._range(layer, {X: 0.0, **env})
            value = low + (high - low) * (place + 1) / 2
            env[layer.variable] = float(np.exp(value) if logarithmic else value)
        return env
