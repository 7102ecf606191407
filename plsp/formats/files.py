"""The one place where users' files are read and written."""

import codecs
import os
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path

from plsp.errors import InputError
from plsp.limits import MAX_FILE_BYTES

FilePath = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: FilePath) -> str:
    """A file's text: UTF-8, or what its byte-order mark says."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}). Check the path.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"the file is over the limit of {MAX_FILE_BYTES // 2**20} MiB. Check that it is the right one."
        )
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data:
        raise InputError("this is not a UTF-8 text file. Save an instance as JSON and a plan as CSV, in UTF-8.")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: the text is damaged, or not UTF-8. Save the file as UTF-8.") from None
    if not text.strip():
        raise InputError("the file is empty. Export it again, or start from the templates of `plsp demo --write DIR`.")
    return text


def check_output(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    """Refuse a place that cannot take an output file, before any work is spent on it."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError(f"{path} is a folder. Name a file to write.")
        if not target.parent.is_dir():
            raise InputError(f"{path}: there is no folder {target.parent}. Create it, or name another file.")
        if target.exists() and any(Path(each).exists() and target.samefile(each) for each in inputs):
            raise InputError(f"{path} is an input, and would be overwritten. Name another file to write.")
    except OSError as error:
        raise _unwritable(path, error) from None


def write_text(path: FilePath, text: str) -> None:
    """Write a file whole, or leave what was there untouched."""
    check_output(path)
    try:
        if _is_stream(Path(path)):
            with Path(path).open("a", encoding="utf-8", newline="") as stream:
                stream.write(text)
        else:
            _swap_in(Path(os.path.realpath(path)), text)
    except OSError as error:
        raise _unwritable(path, error) from None


def _is_stream(path: Path) -> bool:
    """A device, a pipe or the process's own output cannot be swapped for a new file."""
    return path.exists() and (not path.is_file() or path.parent in (Path("/dev"), Path("/dev/fd")))


def _swap_in(target: Path, text: str) -> None:
    draft = target.with_name(f".plsp-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _unwritable(path: FilePath, error: OSError) -> InputError:
    return InputError(f"{path}: cannot write it ({error.strerror}). Name another place.")
