"""What modelling tools make of a name. The tests hold these rules to Pyomo and PuLP themselves."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

_MANGLINGS: tuple[Callable[[str], str], ...] = (
    lambda name: name,
    lambda name: name.replace(" ", "_"),
    # PuLP.
    lambda name: re.sub(r"[-+\[\] >/]", "_", name),
    # Pyomo's LP and MPS files keep what lies beyond Latin-1.
    lambda name: re.sub(r"[^A-Za-z0-9()\u0100-\U0010ffff]", "_", name.translate(str.maketrans("[]{}", "()()"))),
    lambda name: re.sub(r"\W", "_", name),
    lambda name: re.sub(r"\W", "_", name, flags=re.ASCII),
)


def styles(names: Sequence[str]) -> Iterator[dict[str, set[int]]]:
    """For each tool, the positions of the names that a spelling may stand for. The first is the names as they are."""
    for mangle in _MANGLINGS:
        style = defaultdict(set)
        for position, name in enumerate(names):
            for written in (name, repr(name), f"'{name}'", f'"{name}"', "'" + name.replace("'", "''") + "'"):
                style[mangle(written)].add(position)
        yield dict(style)
    yield {spelling: {position} for position, spelling in enumerate(exported(names))}


def exported(names: Sequence[str]) -> list[str]:
    """Our own spellings, in characters and lengths that every solver's reader takes, and all different."""
    taken = {"cold": None}
    for name in names:
        plain = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
        plain = re.sub(r"\W", "_", plain, flags=re.ASCII)[:28]
        spelling, count = plain, 1
        while spelling in taken:
            count += 1
            spelling = f"{plain}_{count}"
        taken[spelling] = None
    return list(taken)[1:]
