"""Workbooks, told apart by their content. The library for each kind is imported only when one is opened."""

import io
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Protocol

from plsp import limits
from plsp.errors import InputError
from plsp.files.tables.layout import table_in
from plsp.files.tables.sheet import Sheet
from plsp.files.tables.table import Table

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class _Reader(Protocol):
    titles: list[str]

    def sheet(self, title: str) -> Sheet: ...


def is_workbook(data: bytes) -> bool:
    """An .xls file is one of Microsoft's compound files, and the other kinds are zip archives."""
    return data.startswith((_ZIP, _COMPOUND_FILE))


class Workbook:
    """A workbook's sheets, each read only when it is asked for."""

    def __init__(self, data: bytes) -> None:
        with _damage_named():
            self._reader = _reader_for(data)
        self.titles = self._reader.titles

    def table(self, title: str, names: Collection[str] = ()) -> Table:
        """The table on a sheet."""
        with _damage_named():
            sheet = self._reader.sheet(title)
        return table_in(sheet, names)


def _reader_for(data: bytes) -> _Reader:
    if data.startswith(_COMPOUND_FILE):
        from plsp.files.tables.workbooks.xls import Xls

        return Xls(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_parts(archive)
        parts = archive.namelist()
    if "content.xml" in parts:
        from plsp.files.tables.workbooks.ods import Ods

        return Ods(data)
    if "xl/workbook.bin" in parts:
        from plsp.files.tables.workbooks.xlsb import Xlsb

        return Xlsb(data)
    from plsp.files.tables.workbooks.xlsx import Xlsx

    return Xlsx(data)


def _check_parts(archive: zipfile.ZipFile) -> None:
    # zipfile never unpacks more than an entry declares.
    if sum(part.file_size for part in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
        raise InputError(f"unpacked, it is over the limit of {limits.MAX_UNPACKED_BYTES // 2**20} MiB. Save less.")
    for part in archive.infolist():
        if part.filename.endswith((".xml", ".rels")):
            content = archive.read(part).replace(b"\0", b"")
            # The manifest of an old .ods file names a document type, but defines nothing in it.
            forbidden = b"<!ENTITY" if part.filename == "META-INF/manifest.xml" else b"<!DOCTYPE"
            if forbidden in content:
                raise InputError("it declares XML entities, which no spreadsheet does. Save it again as .xlsx.")


@contextmanager
def _damage_named() -> Iterator[None]:
    """A damaged workbook can fail anywhere in a library, with any exception. A panic in Rust is not even one."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise InputError(
            f"it is damaged, or not an .xlsx workbook or another that we read ({str(error)[:100]}). "
            "Save it again as .xlsx, with no password."
        ) from None
