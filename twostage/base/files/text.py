"""From a path to text: the size limit, compression, encodings and line ends, in one place."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from os import PathLike
from typing import BinaryIO

from twostage.base.errors import InputError, InputWarning
from twostage.base.limits import FILE_BYTES

FilePath = str | PathLike[str]

ZIP_MARK = b"PK\x03\x04"
_COMPRESSIONS = (
    (re.compile(rb"\x1f\x8b"), gzip),
    (re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)"), bz2),
    (re.compile(rb"\xfd7zXZ\0"), lzma),
)
_PACKING_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_NO_MEMBER = re.compile(r"/$|^__MACOSX/|(^|/)\.DS_Store$")
_NOT_TEXT = {
    rb"PK\x03\x04": "an archive or an Office file",
    rb"\xd0\xcf\x11\xe0": "an old Office file (xls), or one with a password",
    rb"PAR1\x15": "a Parquet file",
    rb"ARROW1\0": "a Feather file",
    rb"\x89HDF|CDF[\x01\x02\x05]": "a netCDF or HDF5 file",
    rb"\x93NUMPY": "a NumPy file",
    rb"\x80[\x02-\x05]": "a pickle",
    rb"SQLite format 3\0": "an SQLite database",
    rb"%PDF-": "a PDF file",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar[\0 ]": "an archive (7z, rar or tar)",
}
_CHUNK = 2**20
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class LineError(InputError):
    """A fault at a known line of a file."""

    def __init__(self, path: FilePath, line: int, cause: str) -> None:
        super().__init__(f"{path}, line {line}: {cause}")
        self.path, self.line, self.cause = path, line, cause

    def __reduce__(self) -> tuple[type["LineError"], tuple[FilePath, int, str]]:
        return LineError, (self.path, self.line, self.cause)


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def read_text(path: FilePath, *, encoding: str | None = None, comment: str | None = None) -> str:
    """The text of a file, plain or compressed, with every line ending in a bare line feed.

    UTF-8 and a byte-order mark win over `encoding`. Without it, what is neither UTF-8 nor UTF-16
    is read as Windows-1252, with a warning. Lines that start with `comment` may hold any bytes.
    """
    return decode(read_bytes(path), path, encoding=encoding, comment=comment)


def read_bytes(path: FilePath) -> bytes:
    """The content of a file, unpacked, provided that it then stays within the limit."""
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            FILE_BYTES.enforce(size, str(path))
            # A pipe shows no size.
            content = file.read(size) if size else b"".join(_chunks(file, str(path)))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}.") from error
    try:
        return _unzipped(_decompressed(content, path), path)
    except InputError:
        raise
    except (OSError, ValueError, EOFError, RuntimeError, *_PACKING_ERRORS) as error:
        raise InputError(f"{path}: the compressed file is damaged or cut short.") from error


def _decompressed(content: bytes, path: FilePath) -> bytes:
    for mark, module in _COMPRESSIONS:
        if mark.match(content):
            # The first pass only counts, so a small file that inflates hugely takes no memory.
            for _ in _chunks(module.open(io.BytesIO(content)), f"{path}, once decompressed"):
                pass
            return bytes(module.decompress(content))
    return content


def _unzipped(content: bytes, path: FilePath) -> bytes:
    """The one file in a zip archive. A workbook is an archive too, and stays as it is."""
    if not content.startswith(ZIP_MARK):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never inflates a member beyond the size that the archive declares for it.
        size = sum(item.file_size for item in archive.infolist())
        FILE_BYTES.enforce(size, f"{path}, once decompressed")
        names = [name for name in archive.namelist() if not _NO_MEMBER.search(name)]
        if "[Content_Types].xml" in names:
            return content
        if "mimetype" in names:
            raise InputError(f"{path}: this is an OpenDocument file. Save it as xlsx or CSV.")
        if len(names) != 1:
            raise InputError(
                f"{path}: the archive holds {len(names)} files. Unpack it, and name one of them."
            )
        if archive.getinfo(names[0]).flag_bits & 1:
            raise InputError(f"{path}: the archive has a password. Unpack it first.")
        member = archive.read(names[0])
    if member.startswith(ZIP_MARK):
        with zipfile.ZipFile(io.BytesIO(member)) as inner:
            size = sum(item.file_size for item in inner.infolist())
            FILE_BYTES.enforce(size, f"{path}, once decompressed")
    return member


def _chunks(stream: BinaryIO, subject: str) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        FILE_BYTES.enforce(size, subject)
        yield chunk


def decode(
    content: bytes, path: FilePath, *, encoding: str | None = None, comment: str | None = None
) -> str:
    """`read_text` for bytes that `read_bytes` has already given."""
    for signature, kind in _NOT_TEXT.items():
        if re.match(signature, content):
            raise InputError(
                f"{path}: this is {kind}, not text. Unpack it, or save it as text; data may also "
                "be xlsx or Parquet."
            )
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    chosen = marked or _unless_utf8(encoding, content) or _unmarked_utf16(content)
    try:
        text = content.decode(chosen) if chosen else _utf8_or_windows(content, path, comment)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        cause = f"the text is not {chosen or 'UTF-8'}. Name its encoding with `encoding=`."
        raise LineError(path, line, cause) from error
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is not an encoding. Try utf-8 or cp1252.") from None
    # DOS ends a file with Ctrl-Z, and a CRLF written in text mode on Windows gains a second CR.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise LineError(path, line, "a zero byte: the file is damaged, or is not text.")
    return text


def _unless_utf8(encoding: str | None, content: bytes) -> str | None:
    """A code page's accents hardly ever form valid UTF-8, so one flag can serve mixed files."""
    if encoding and not content.isascii() and b"\0" not in content:
        with suppress(UnicodeDecodeError):
            content.decode("utf-8")
            return "utf-8"
    return encoding


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 4 <= len(head):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _utf8_or_windows(content: bytes, path: FilePath, comment: str | None) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        if comment:
            comments = re.compile(b"(?m)^" + re.escape(comment.encode()) + b"[^\r\n]*")
            content = comments.sub(lambda found: found[0].decode("latin-1").encode(), content)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    text = content.decode("cp1252")
    warn(
        f"{path}, line {line}: the text is not UTF-8, so it was read as Windows-1252. "
        "Name another code page with `encoding=`."
    )
    return text


def lines(text: str) -> Iterator[str]:
    """The lines of a text, without holding them all at once."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + _CHUNK)
        stop = len(text) if stop < 0 else stop
        yield from text[start:stop].split("\n")
        start = stop + 1
