from fractions import Fraction
from random import Random

from analyzer.algebra.calculus import operations, substitute, walk
from analyzer.algebra.expr import ONE, ZERO, P, X, add, mul, num

POINT = {X: Fraction(7, 11), P: Fraction(-13, 5)}


def random_tree(rng, depth):
    """An expression, and its value at POINT in Python's own fractions."""
    if depth == 0 or rng.random() < 0.2:
        constant = Fraction(rng.randint(-2, 2), rng.randint(1, 2))
        return rng.choice([*POINT.items(), (num(constant), constant)])
    (left, a), (right, b) = random_tree(rng, depth - 1), random_tree(rng, depth - 1)
    choices = [(left + right, a + b), (left - right, a - b), (left * right, a * b), (-left, -a)]
    return rng.choice([*choices, (left / right, a / b)] if b else choices)


def test_simplifying_keeps_the_value():
    rng, values = Random(1), {name: num(value) for name, value in POINT.items()}
    for _ in range(1000):
        expr, value = random_tree(rng, 4)
        assert substitute(expr, values).fraction == value


def test_two_operands_give_the_same_tree_as_many():
    rng = Random(2)
    for _ in range(1000):
        (left, _), (right, _) = random_tree(rng, rng.randint(0, 3)), random_tree(rng, 3)
        assert add(left, right) is add(right, left) is add(left, right, ZERO)
        assert mul(left, right) is mul(right, left) is mul(left, right, ONE)


def test_the_operations_are_those_of_every_node():
    rng = Random(3)
    for _ in range(100):
        expr, _ = random_tree(rng, 4)
        assert operations(expr) == {part.op for part in walk(expr)}
