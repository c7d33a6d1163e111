"""Text and numbers as editors and spreadsheets save them."""

import codecs
import re
import unicodedata

from narrowcapture.errors import InputError
from narrowcapture.files.atomic import PathLike, as_path
from narrowcapture.limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eEdD][+-]?[0-9]+)?")


def read_text(path: PathLike) -> str:
    """The file's text with LF line ends, whatever its encoding.

    Bytes that are not UTF-8 are read as Windows-1252. Digits, signs and separators are the same
    in every legacy code page, so a wrong guess can change a title but never a number.
    """
    try:
        with as_path(path).open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is past the limit of {MAX_FILE_BYTES // 10**6} MB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive: save the sheet as CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is damaged")
    return re.sub(r"\r+\n?(?<=\n)|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a"))


def tidy(cell: str) -> str:
    """`cell` without outer space, invisible characters, or typographic minus signs."""
    return re.sub("[\u200b-\u200f\u2060]", "", re.sub("[−–]", "-", cell)).strip()


def parse_number(text: str) -> float | None:
    """The number written with a decimal point or comma, or None if `text` is not one."""
    # Full-width digits are digits, but a superscript is not.
    text = re.sub("[\uff0b-\uff19]", lambda m: unicodedata.normalize("NFKC", m[0]), tidy(text))
    return float(re.sub("[dD]", "e", text.replace(",", "."))) if _NUMBER.fullmatch(text) else None


def may_group_thousands(text: str) -> bool:
    """Whether `text` is like 1,234, whose comma could be read either way."""
    return re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text) is not None
