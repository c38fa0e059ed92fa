"""From text and data to one immutable Game."""

from analyzer.model.case import Case
from analyzer.model.description import Description, describe
from analyzer.model.loading import case_from_table, load_case
from analyzer.model.objects import case_from_objects

__all__ = ["Case", "Description", "case_from_objects", "case_from_table", "describe", "load_case"]
