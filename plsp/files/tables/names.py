"""Finding the product or label that a cell stands for."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable

from plsp.files.tables.cells import as_text


class Names:
    """Finds the name that a cell stands for: as written, or else by a looser spelling that only one name has.

    `escaped` says that the cells are from a CSV file, where an apostrophe guards a name that looks like a formula.
    """

    def __init__(self, names: Iterable[str], escaped: bool) -> None:
        names = list(names)
        plain = {name.strip(): name for name in names}
        guarded = {as_text(name).strip(): name for name in names}
        self._exact = plain | guarded if escaped else guarded | plain
        self._loose = _by_unique_spelling(names, _loose)
        self._unpadded = _by_unique_spelling([name for name in names if name.strip().isdecimal()], _unpadded)

    def get(self, cell: str) -> str | None:
        """The name, whatever the cell's letter case and spacing. None where it stands for none."""
        return self._exact.get(cell) or self._loose.get(_loose(cell))

    def product(self, cell: str) -> str | None:
        """Like `get`, but leading zeros may differ too: ERP systems pad a material's number, and Excel strips it."""
        if name := self.get(cell):
            return name
        # pandas writes 104711 as 104711.0 where its column has a blank.
        digits = cell.removesuffix(".0")
        return self._unpadded.get(_unpadded(digits)) if digits.isdecimal() else None


def _by_unique_spelling(names: list[str], spell: Callable[[str], str]) -> dict[str, str]:
    spellings = list(map(spell, names))
    counts = Counter(spellings)
    return {spelling: name for spelling, name in zip(spellings, names, strict=True) if counts[spelling] == 1}


def _loose(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def _unpadded(digits: str) -> str:
    return digits.strip().lstrip("0")
