"""A quick test of whether a crystal's site counts suit a structure type, before any geometry is tried."""

from functools import cache

Counts = tuple[int, ...]  # ascending


@cache
def could_derive(kinds: Counts, sublattices: Counts, has_off_site: bool) -> bool:
    """Return whether a crystal with these counts of each kind of site could derive from a type's `sublattices`.

    Kinds may share a sublattice or span several, or one sublattice may be partly filled. If the crystal has off-site
    atoms, they may account for one whole sublattice.
    """
    if sum(kinds) == sum(sublattices):
        return _packs(kinds, sublattices) or _packs(sublattices, kinds)
    others = [(size, sublattices[:place] + sublattices[place + 1 :]) for place, size in enumerate(sublattices)]
    gap = sum(sublattices) - sum(kinds)
    if any(size > gap and kinds == tuple(sorted((*rest, size - gap))) for size, rest in others):
        return True
    return has_off_site and any(size == gap and could_derive(kinds, rest, False) for size, rest in others)


def _packs(items: Counts, bins: Counts) -> bool:
    """Return whether the items fill the bins exactly, given that their totals are equal."""
    if not items:
        return True
    *rest, item = items
    fitting = {size: place for place, size in enumerate(bins) if size >= item}
    return any(_packs(tuple(rest), (*bins[:place], size - item, *bins[place + 1 :])) for size, place in fitting.items())
