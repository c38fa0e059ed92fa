"""A small table of antiderivatives. It makes common models fast and exact; what it lacks is integrated with balls."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from analyzer.algebra.calculus import derivative, operations, substitute
from analyzer.algebra.expr import (
    MINUS_ONE,
    ONE,
    PI,
    ZERO,
    Expr,
    add,
    base_and_exponent,
    exp,
    factors,
    log,
    mul,
    split_factors,
    sqrt,
    symbol,
    terms,
)
from analyzer.algebra.functions import DEFINED, call
from analyzer.algebra.polynomials import coefficients, distribute, expand, from_coefficients

_Y, _LOG = symbol("_y"), symbol("_log")
_MAX_DEGREE_BY_PARTS = 6


@dataclass(frozen=True)
class Antiderivatives:
    """Antiderivatives in `variable` on one interval.

    `sign` gives the sign that an expression has all over that interval, or None. It guards every division and branch.
    """

    variable: Expr
    sign: Callable[[Expr], int | None]

    def antiderivative(self, expr: Expr) -> Expr | None:
        parts = []
        for term in terms(expr):
            scale, varying = split_factors(term, self.variable)
            part = self._of_product(varying)
            if part is None and (expanded := expand(varying)).op == "add":
                part = self.antiderivative(expanded)
            if part is None:
                return None
            parts.append(distribute(scale, part))
        return add(*parts)

    def _of_product(self, product: Expr) -> Expr | None:
        x = self.variable
        plain = [f for f in factors(product) if coefficients(f, x) is not None]
        special = sorted((f for f in factors(product) if f not in plain), key=lambda f: f.op)
        polynomial = mul(*plain)
        weights = coefficients(polynomial, x)
        if weights is None:
            return None
        if not special:
            return add(*[weight / (k + 1) * x ** (k + 1) for k, weight in enumerate(weights)])
        found = None
        if len(special) == 1 and special[0].op == "pow":
            found = self._power_of_line(polynomial, *special[0].args)
        elif len(special) == 1 and len(weights) <= _MAX_DEGREE_BY_PARTS:
            found = self._by_parts(polynomial, special[0])
        return found or self._incomplete_gamma(product) or self._incomplete_beta(product) or self._lognormal(product)

    def _line(self, expr: Expr) -> list[Expr] | None:
        line = coefficients(expr, self.variable)
        return line if line is not None and len(line) == 2 and self.sign(line[1]) else None

    def _power_of_line(self, polynomial: Expr, base: Expr, exponent: Expr) -> Expr | None:
        line = self._line(base)
        side = line and self.variable not in exponent.free and self.sign(base)
        if not line or not side:
            return None
        shifted = coefficients(substitute(polynomial, {self.variable: (_Y - line[0]) / line[1]}), _Y)
        if shifted is None:
            return None
        parts = []
        for k, weight in enumerate(shifted):
            raised = exponent + k + 1
            if raised is not ZERO and not self.sign(raised):
                return None
            parts.append(weight / line[1] * (log(side * base) if raised is ZERO else base**raised / raised))
        return add(*parts)

    def _by_parts(self, polynomial: Expr, function: Expr) -> Expr | None:
        if function.op not in ("exp", "sin", "cos"):
            return None
        line = self._line(function.args[0])
        if line is None:
            return self._gaussian(polynomial, function) if function.op == "exp" else None
        parts = []
        scale, name = ONE, function.op
        while polynomial is not ZERO:
            scale = scale / line[1] * (MINUS_ONE if name == "sin" else ONE)
            name = {"exp": "exp", "sin": "cos", "cos": "sin"}[name]
            parts.append(distribute(scale * call(name, function.args[0]), polynomial))
            polynomial = -derivative(polynomial, self.variable)
        return add(*parts)

    def _gaussian(self, polynomial: Expr, function: Expr) -> Expr | None:
        square = coefficients(function.args[0], self.variable)
        if square is None or len(square) != 3 or self.sign(square[2]) != -1:
            return None
        rate, centre = -square[2], -square[1] / (2 * square[2])
        y = self.variable - centre
        weights = coefficients(substitute(polynomial, {self.variable: _Y + centre}), _Y)
        if weights is None:
            return None
        boundary = [ZERO] * len(weights)
        for k in range(len(weights) - 1, 0, -1):
            boundary[k - 1] = -weights[k] / (2 * rate)
            if k > 1:
                weights[k - 2] += weights[k] * (k - 1) / (2 * rate)
        height = exp(expand(square[0] + rate * centre**2))
        bell = -weights[0] * height * sqrt(PI) / (2 * sqrt(rate)) * call("erfc", sqrt(rate) * y)
        return bell + from_coefficients(boundary, y) * function

    def _lognormal(self, product: Expr) -> Expr | None:
        """x^m * exp(a quadratic in log x), which is Gaussian in y = -log x. That sign keeps the digits near x = 0."""
        x = self.variable
        if not {"exp", "log"} <= operations(product) or self.sign(x) != 1:
            return None
        kernel = next((f for f in factors(product) if f.op == "exp"), None)
        outer = kernel and self._monomial(product / kernel)
        if not (kernel and outer):
            return None
        bell = exp(substitute(kernel.args[0], {x: exp(-_LOG)}) - (outer[1] + 1) * _LOG)
        found = Antiderivatives(_LOG, self.sign)._gaussian(ONE, bell) if bell.op == "exp" else None
        return found and -outer[0] * substitute(found, {_LOG: -log(x)})

    def _monomial(self, product: Expr) -> tuple[Expr, Expr] | None:
        """(a, k) with product = a*x^k, for x > 0."""
        scale, degree = [], []
        if any(f.op not in ("sym", "pow") and self.variable in f.free for f in factors(product)):
            return None
        for factor in factors(product):
            base, exponent = base_and_exponent(factor)
            inner, rest = split_factors(base, self.variable)
            if self.variable not in factor.free:
                scale.append(factor)
            elif rest is self.variable and self.variable not in exponent.free and self.sign(inner) == 1:
                scale.append(inner**exponent)
                degree.append(exponent)
            else:
                return None
        return mul(*scale), add(*degree)

    def _incomplete_gamma(self, product: Expr) -> Expr | None:
        """x^m * exp(a - b*x^k)."""
        kernel = next((f for f in factors(product) if f.op == "exp"), None)
        if kernel is None:
            return None
        varying = add(*[term for term in terms(kernel.args[0]) if self.variable in term.free])
        outer, inner = self._monomial(product / kernel), self._monomial(-varying)
        if outer is None or inner is None or self.sign(inner[0]) != 1 or not self.sign(inner[1]):
            return None
        shape = (outer[1] + 1) / inner[1]
        if self.sign(shape) != 1 or self.sign(self.variable) != 1:
            return None
        scale = -outer[0] * exp(kernel.args[0] - varying) * inner[0] ** -shape / inner[1]
        return scale * (exp(varying) if shape is ONE else DEFINED["uppergamma"](shape, -varying))

    def _incomplete_beta(self, product: Expr) -> Expr | None:
        """x^m * (a - b*x)^n."""
        for factor in factors(product):
            base, exponent = base_and_exponent(factor)
            outer = base.op == "add" and self.variable not in exponent.free and self._monomial(product / factor)
            line = self._line(base) if outer else None
            if not (line and outer):
                continue
            a, b = outer[1] + 1, exponent + 1
            if all(self.sign(part) == 1 for part in (a, b, base, line[0], -line[1], self.variable)):
                width = -line[0] / line[1]
                scale = outer[0] * line[0] ** exponent * width**a * DEFINED["beta"](a, b)
                return scale * call("betareg", a, b, self.variable / width)
        return None
