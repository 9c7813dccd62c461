"""Whether a crystal's counts of sites could be a type's, before any geometry is tried."""

from functools import cache

Counts = tuple[int, ...]  # ascending


@cache
def could_derive(kinds: Counts, roles: Counts, loose: bool) -> bool:
    """Kinds may share a role or span several, or one role may be partly filled. `loose` atoms may take a whole one."""
    if sum(kinds) == sum(roles):
        return _packs(kinds, roles) or _packs(roles, kinds)
    others = [(role, roles[:place] + roles[place + 1 :]) for place, role in enumerate(roles)]
    gap = sum(roles) - sum(kinds)
    if any(role > gap and kinds == tuple(sorted((*rest, role - gap))) for role, rest in others):
        return True
    return loose and any(role == gap and could_derive(kinds, rest, False) for role, rest in others)


def _packs(items: Counts, bins: Counts) -> bool:
    """Whether the items fill the bins exactly."""
    if not items:
        return True
    *rest, item = items
    fitting = {size: place for place, size in enumerate(bins) if size >= item}
    return any(_packs(tuple(rest), (*bins[:place], size - item, *bins[place + 1 :])) for size, place in fitting.items())
