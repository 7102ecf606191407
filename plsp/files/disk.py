"""The one place where users' files are read and written."""

import os
import shutil
import uuid
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from plsp.errors import InputError
from plsp.files.decoding import decoded
from plsp.limits import MAX_FILE_BYTES

FilePath = str | os.PathLike[str]
# The sheets of an instance's workbook, or the files of its folder.
FORMAT_1_TABLES = ("settings", "products", "demand", "periods", "changeovers")
FORMAT_2_TABLES = ("machines", "machine_products", "period_values")
INSTANCE_TABLES = FORMAT_1_TABLES + FORMAT_2_TABLES
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
TABLE_SUFFIXES = (".csv", ".tsv", *WORKBOOK_SUFFIXES)


def read_bytes(path: FilePath) -> bytes:
    """A file's content, if it is within the limit."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}). Check the path.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"the file is over the limit of {MAX_FILE_BYTES // 2**20} MiB. Check that it is the right one."
        )
    return data


def text_of(data: bytes, names: Iterable[str] = ()) -> str:
    """A file's text. `names` that it should hold help to tell its code page."""
    text = decoded(data, names).removesuffix("\x1a")
    if not text.strip():
        raise InputError("the file is empty. Export it again, or start from the templates of `plsp demo --write DIR`.")
    return text


def check_output(path: FilePath, inputs: Sequence[FilePath] = ()) -> None:
    """Refuse a place that cannot take an output file, before any work is spent on it."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError(f"{path} is a folder. Name a file to write.")
        if not target.parent.is_dir():
            raise InputError(f"{path}: there is no folder {target.parent}. Create it, or name another file.")
        folders = [Path(each) for each in inputs if Path(each).is_dir()]
        tables = [folder / f"{name}.csv" for folder in folders for name in INSTANCE_TABLES]
        tables += [
            table
            for folder in folders
            for name in INSTANCE_TABLES
            for suffix in TABLE_SUFFIXES
            if (table := folder / f"{name}{suffix}").exists()
        ]
        if target.resolve() in map(Path.resolve, tables) or (
            target.exists() and any(Path(each).exists() and target.samefile(each) for each in inputs)
        ):
            raise InputError(f"{path} is an input, and would be overwritten. Name another file to write.")
    except OSError as error:
        raise _unwritable(path, error) from None


def check_outputs(paths: Sequence[FilePath | None], inputs: Sequence[FilePath]) -> None:
    """`check_output` for each file that a command is asked to write. No two may be the same."""
    named = [path for path in paths if path is not None]
    for index, path in enumerate(named):
        check_output(path, inputs)
        if Path(path).resolve() in (Path(other).resolve() for other in named[:index]):
            raise InputError(f"{path} is named for two outputs. Give each its own file.")


def write_text(path: FilePath, text: str) -> None:
    """`write_bytes` for UTF-8 text."""
    write_bytes(path, text.encode())


def write_bytes(path: FilePath, data: bytes) -> None:
    """Write a file whole, or leave what was there untouched."""
    check_output(path)
    try:
        if _is_stream(Path(path)):
            with Path(path).open("ab") as stream:
                stream.write(data)
        else:
            _swap_in(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise _unwritable(path, error) from None


def write_folder(path: FilePath, texts: Mapping[str, str]) -> None:
    """Write a new folder of files, whole or not at all. In one that has files, a stale table would be read along."""
    target = Path(os.path.realpath(path))
    draft = _draft(target)
    try:
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise InputError(f"{path} exists, and is not an empty folder. Name a new one.")
        draft.mkdir()
        for name, text in texts.items():
            (draft / name).write_bytes(text.encode())
        draft.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _draft(target: Path) -> Path:
    return target.parent / f".plsp-{uuid.uuid4().hex}.tmp"


def _is_stream(path: Path) -> bool:
    """A device, a pipe or the process's own output cannot be swapped for a new file."""
    return path.exists() and (not path.is_file() or path.parent in (Path("/dev"), Path("/dev/fd")))


def _swap_in(target: Path, data: bytes) -> None:
    draft = _draft(target)
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _unwritable(path: FilePath, error: OSError) -> InputError:
    return InputError(f"{path}: cannot write it ({error.strerror}). Name another place.")
