"""Reading Excel's binary workbooks. Each part of one is a run of records: a type, a length, and that many bytes."""

import io
import struct
import zipfile
from collections.abc import Iterator

from defusedxml import ElementTree

from plsp.files.tables.sheet import DAY_ZERO, DAY_ZERO_1904, Sheet
from plsp.files.tables.workbooks import marks
from plsp.files.tables.workbooks.calamine import Values
from plsp.files.tables.workbooks.marks import Marks, Range

# The types of record that we look at, by their numbers in Microsoft's specification [MS-XLSB].
_ROW, _COLUMNS, _MERGED, _BOOK_PROPERTIES, _SHEET = 0, 60, 176, 153, 156
_CELLS_WITH_CONTENT = range(2, 12)
_CELLS_WITH_ERRORS = (3, 11)


class Xlsb:
    """The sheets of one file."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._values = Values(data)
        self.titles = self._values.titles
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.bin.rels"))
        target_of = {link.attrib["Id"]: link.attrib["Target"].removeprefix("/xl/") for link in links}
        self._day_zero, self._part_of = DAY_ZERO, {}
        for kind, body in _records(self._archive.read("xl/workbook.bin")):
            if kind == _BOOK_PROPERTIES and body[0] & 1:
                self._day_zero = DAY_ZERO_1904
            elif kind == _SHEET:
                link, rest = _text(body[8:])
                self._part_of[_text(rest)[0]] = f"xl/{target_of.get(link)}"

    def sheet(self, title: str) -> Sheet:
        """The cells of a sheet."""
        found = self._marks(title)  # First, as it measures the sheet.
        return marks.sheet_of(self._values.rows(title), found)

    def _marks(self, title: str) -> Marks:
        found = Marks(day_zero=self._day_zero)
        row = height = width = 0
        for kind, body in _records(self._archive.read(self._part_of[title])):
            if kind == _ROW:
                row = struct.unpack_from("<I", body)[0] + 1
                if body[11] & 0x10:
                    found.hidden_rows.add(row)
            elif kind in _CELLS_WITH_CONTENT:
                (column,) = struct.unpack_from("<I", body)
                height, width = max(height, row), max(width, column + 1)
                if kind in _CELLS_WITH_ERRORS:
                    found.corrections[row, column] = marks.ERROR_OF_CODE.get(body[8], "#ERROR")
            elif kind == _COLUMNS and body[16] & 1:
                first, last = struct.unpack_from("<II", body)
                found.hidden_columns.update(range(first, min(last + 1, marks.MAX_SHEET_COLUMNS)))
            elif kind == _MERGED:
                top, bottom, left, right = struct.unpack_from("<IIII", body)
                found.merged.append(Range(top + 1, left, bottom + 1, right))
        marks.check_size(height * width)
        return found


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record's type and bytes."""
    stream = io.BytesIO(part)
    while stream.tell() < len(part):
        kind = _packed_number(stream)
        yield kind, stream.read(_packed_number(stream))


def _packed_number(stream: io.BytesIO) -> int:
    """Seven bits to a byte, the lowest first. The eighth says that another byte follows."""
    number = 0
    for shift in (0, 7, 14, 21):
        (byte,) = stream.read(1)
        number |= (byte & 0x7F) << shift
        if not byte & 0x80:
            break
    return number


def _text(body: bytes) -> tuple[str, bytes]:
    """A count of characters and then those, and what follows them."""
    end = 4 + 2 * struct.unpack_from("<I", body)[0]
    return body[4:end].decode("utf-16-le", errors="replace"), body[end:]
