"""Every family's record, by name. To add a family, write its record in one of the modules that are read here."""

from analyzer.laws.families import bounded, discrete, generalized, half_line, long_tails, power_tails, real_line
from analyzer.laws.families.record import Record

# Of fits that are equally good, the one that comes first is chosen.
CATALOG = {
    each.name: each
    for module in (real_line, half_line, power_tails, bounded, discrete, generalized, long_tails)
    for each in vars(module).values()
    if isinstance(each, Record)
}
# Those that the manual lists and messages suggest. The rest are there for SciPy's and SymPy's laws.
FAMILY_NAMES = tuple(name for name in CATALOG if name not in vars(long_tails))
FITTED = {name: each.fit for name, each in CATALOG.items() if each.fit}
_SPELLINGS = {word.replace("_", ""): name for name, each in CATALOG.items() for word in (name, *each.spellings)}


def family_name(word: str) -> str | None:
    """The family that `word` spells, in any letter case and with or without underscores."""
    return _SPELLINGS.get(word.lower().replace("_", ""))
