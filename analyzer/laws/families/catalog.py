"""Every family's record, by name. To add a family, write its record in one of the modules that are read here."""

from analyzer.laws.families import bounded, discrete, half_line, power_tails, real_line
from analyzer.laws.families.record import Record

# Of fits that are equally good, the one that comes first is chosen.
CATALOG = {
    each.name: each
    for module in (real_line, half_line, power_tails, bounded, discrete)
    for each in vars(module).values()
    if isinstance(each, Record)
}
FAMILY_NAMES = tuple(CATALOG)
FITTED = {name: each.fit for name, each in CATALOG.items() if each.fit}
_SPELLINGS = {word.replace("_", ""): name for name, each in CATALOG.items() for word in (name, *each.spellings)}


def family_name(word: str) -> str | None:
    """The family that `word` spells, in any letter case and with or without underscores."""
    return _SPELLINGS.get(word.lower().replace("_", ""))
