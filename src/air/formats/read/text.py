"""Files as people save them: every encoding, line end and pasted character is dealt with here."""

import codecs
import gzip
import io
import json
import re
import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import BinaryIO

from air import limits
from air.errors import AirError
from air.runtime.inputs import open_input

_LOOKALIKES = {
    "-": "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63",
    "*": "\u00b7\u00d7\u2217\u2219\u22c5",
    "/": "\u2044\u2215",
    "^": "\u02c6",
    " ": "\u00a0\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000",
    "\n": "\u0085\u2028\u2029",
    "'": "\u2018\u2019",
    '"': "\u201c\u201d\u201e",
    "": "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff",
    "<=": "\u2264",
    ">=": "\u2265",
    "!=": "\u2260",
    "->": "\u2192",
}
_PLAIN = {ord(mark): plain for plain, marks in _LOOKALIKES.items() for mark in marks} | {
    full_width: chr(full_width - 0xFEE0) for full_width in range(0xFF01, 0xFF5F)
}
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_SUPERSCRIPTS = "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079\u207b"
_LOWERED = str.maketrans(_SUPERSCRIPTS, "0123456789-")


def _windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Decode the bytes that are no UTF-8. Wide text that is damaged stays an error."""
    if not isinstance(error, UnicodeDecodeError) or error.encoding != "utf-8":
        raise error
    return error.object[error.start : error.start + 1].decode("cp1252", "replace"), error.start + 1


codecs.register_error("windows-1252", _windows_1252)


def read_text(path: Path | str, limit: int = limits.FILE_BYTES, is_packed: bool = False) -> str:
    """Return the text of a file of at most `limit` bytes, decoded and cleaned. gzip may have packed it."""
    try:
        with open_input(path) as raw, gzip.open(raw) if is_packed else nullcontext(raw) as file:
            data = bytearray()
            while len(data) <= limit and (block := file.read(2**20)):
                data += block
        if len(data) > limit:
            raise AirError(f"{path}: larger than the limit of {limit // 2**20} MiB for such a file")
        return _plain(data.decode(json.detect_encoding(data), "windows-1252"), str(path))
    except (OSError, EOFError, zlib.error, UnicodeDecodeError) as error:
        raise AirError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    except ValueError:
        raise AirError(f"{str(path)!r} is not the name of a file") from None


class Lines:
    """The lines of a file of any size, decoded and cleaned. Each pass over them starts at the first."""

    def __init__(self, file: BinaryIO, source: str) -> None:
        self._file, self._source = file, source

    def __iter__(self) -> Iterator[str]:
        file, source, most = self._file, self._source, limits.LINE_BYTES
        file.seek(0)
        stream, count = io.TextIOWrapper(file, json.detect_encoding(file.read(4)), "replace"), 0
        file.seek(0)
        try:
            while block := stream.read(2**16):
                if len(rest := stream.readline(most)) == most:
                    raise AirError(f"{source}: a line is longer than the limit of {most:,} characters")
                lines = _plain(block + rest, source, count).removesuffix("\n").split("\n")
                count += len(lines)
                yield from lines
        finally:
            if not file.closed:
                stream.detach()


def _plain(text: str, source: str, lines_before: int = 0) -> str:
    text = _FENCE.sub("", clean(text.rstrip("\x1a")))
    if control := re.search(r"[\x00-\x08\x0e-\x1f\x7f]", text):
        line = text.count("\n", 0, control.start()) + 1 + lines_before
        raise AirError(f"{source}, line {line}: holds the byte {ord(control[0])}, so this is not plain text")
    return text


def clean(text: str) -> str:
    """Return the text with plain line ends, and in ASCII where a word processor or a PDF changed it."""
    for line_end in ("\r\r\n", "\r\n", "\r", "\f", "\v"):
        text = text.replace(line_end, "\n")
    if text.isascii():
        return text
    return re.sub(f"[{_SUPERSCRIPTS}]+", lambda run: "^" + run[0].translate(_LOWERED), text).translate(_PLAIN)
