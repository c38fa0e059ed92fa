"""The named families of laws."""

from analyzer.model.families.building import family, family_from_call, standard_arguments
from analyzer.model.families.catalog import FAMILY_NAMES, family_name

__all__ = ["FAMILY_NAMES", "family", "family_from_call", "family_name", "standard_arguments"]
