"""From text and data to one immutable Game."""

from analyzer.game.case import Case
from analyzer.game.description import Description, describe
from analyzer.game.loading import case_from_table, load_case
from analyzer.game.objects import case_from_objects

__all__ = ["Case", "Description", "case_from_objects", "case_from_table", "describe", "load_case"]
