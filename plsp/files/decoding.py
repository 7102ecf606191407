"""From a file's bytes to its text."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress

from plsp.caller import option
from plsp.errors import InputError
from plsp.files import options

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "cp1250", "iso-8859-2", "cp852", "mac-roman", "cp1251", "gbk", "cp932", "cp949")
_POLISH = set("ąćęłńśźżĄĆĘŁŃŚŹŻ")
# How Polish letters look when read as Western ones, where no Western word would have them.
_NOT_WESTERN = re.compile(r"[¹³¥¯](?=[^\W\d])|£(?=[a-zó])|(?<=[a-z]{2})[¹¿]|(?<=\w)¿|[Œœ](?![uiUI])|Ÿ|æ\b|êt?k")


def decoded(data: bytes, names: Iterable[str] = ()) -> str:
    """Follow a byte-order mark, or take UTF-8, or the code page in which the text has the expected names."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf_16(data)
    if encoding is None:
        if b"\0" in data:
            raise InputError("this is neither text nor an .xlsx workbook. Save it as CSV, JSON or .xlsx.")
        with suppress(UnicodeDecodeError):
            return data.decode("utf-8")
        encoding = options.current.get().encoding or _code_page(data, [name for name in names if not name.isascii()])
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line}: the text is damaged, or not {encoding}. Save the file as UTF-8.") from None


def _unmarked_utf_16(data: bytes) -> str | None:
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if len(data) % 2 or max(even, odd) < 0.3 * len(head) or min(even, odd) > 0.05 * len(head):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _code_page(data: bytes, names: list[str]) -> str:
    def found(encoding: str) -> int:
        text = data.decode(encoding, errors="replace").casefold()
        return sum(name.casefold() in text for name in names[:200])

    if names and found(best := max(_CODE_PAGES, key=found)):
        return best
    western, polish = (data.decode(encoding, errors="replace") for encoding in _CODE_PAGES[:2])
    differing = {two for one, two in set(zip(western, polish, strict=True)) if one != two}
    if differing <= _POLISH and (not differing or "�" in western or _NOT_WESTERN.search(western)):
        return "cp1250"
    # A word with no plain letter in it is in another script.
    if not differing <= _POLISH and not re.search(r"[^\x00-\x7f]{4}", western):
        return "cp1252"
    place = next(index for index, (one, two) in enumerate(zip(western, polish, strict=True)) if one != two)
    one, two = (text[max(place - 5, 0) : place + 6].strip() for text in (western, polish))
    raise InputError(
        f'line {western.count(chr(10), 0, place) + 1}: the text is not UTF-8, and could read "{one}" or "{two}". '
        f"Save it as UTF-8, or name its code page: {option('encoding', 'cp1252')} for Western, cp1250 for Polish."
    )
