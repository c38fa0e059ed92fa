"""The named families of laws."""

from analyzer.laws.families.building import family, family_from_call, rebuilt, standard_arguments
from analyzer.laws.families.catalog import CATALOG, FAMILY_NAMES, FITTED, family_name

__all__ = [
    "CATALOG",
    "FAMILY_NAMES",
    "FITTED",
    "family",
    "family_from_call",
    "family_name",
    "rebuilt",
    "standard_arguments",
]
