from analyzer.floats import Floats
from analyzer.floats.evaluation import ArrayFunction as array_function

__all__ = ["Floats", "array_function"]
