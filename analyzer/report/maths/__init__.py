"""Mathematics as a small tree, so that every format is generated from it and no markup is ever pasted."""

from analyzer.report.maths.formulas import formula
from analyzer.report.maths.nodes import Math, row
from analyzer.report.maths.notation import tex

__all__ = ["Math", "formula", "row", "tex"]
