"""Zip archives, such as workbooks and sets of ROIs, opened only if they are of a sane size."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from narrowcapture.errors import InputError
from narrowcapture.files.atomic import PathLike, as_path
from narrowcapture.limits import MAX_WHOLE_BYTES


def opening_bytes(path: PathLike) -> bytes:
    """The first bytes of a file, which say what it is. A pipe, which can be read once, is text."""
    try:
        if as_path(path).is_fifo() or as_path(path).is_char_device():
            return b""
        with as_path(path).open("rb") as stream:
            return stream.read(512)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    """Another library's readers raise anything at all for a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"it cannot be read as {kind} ({error})") from None


def members(path: PathLike, limit: int = MAX_WHOLE_BYTES) -> list[str]:
    """The names in an archive, which is refused if it would unpack to over `limit` bytes."""
    with decoding("a workbook or an archive"), zipfile.ZipFile(as_path(path)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > limit:
            raise InputError(
                f"it would unpack to {size // 10**6:,} MB, past the limit of {limit // 10**6:,} MB"
            )
        return archive.namelist()
