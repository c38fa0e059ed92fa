from analyzer.equilibrium.tables.response import ResponseTable as Panels

__all__ = ["Panels"]
