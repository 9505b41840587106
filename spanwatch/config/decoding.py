"""Text as people save it: any common encoding, any line end."""

import codecs
import re
from pathlib import Path

from spanwatch.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# A Windows line end written through a text-mode stream gains a second carriage return.
_LINE_END = re.compile(r"\r\r\n|\r\n|\r")
_LARGEST_SMALL_FILE = 64 * 2**20


def marked_encoding(head: bytes) -> str | None:
    """The encoding that the first bytes prove: by a byte-order mark, or by the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:512:2], head[1:512:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and letters.count(0) == 0:
            return encoding
    return None


def decode_unmarked(data: bytes) -> str:
    """UTF-8, else Windows-1252, line by line, because files are pieced together from both."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        lines = data.splitlines(keepends=True)
        return "".join(map(decode_unmarked, lines)) if len(lines) > 1 else data.decode("cp1252", errors="replace")


def unify_line_ends(text: str) -> str:
    return _LINE_END.sub("\n", text) if "\r" in text else text


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a whole file, with plain line feeds. What the file marks overrules `encoding`."""
    encoding = marked_encoding(data) or encoding
    if encoding in (None, "utf-8-sig"):
        return unify_line_ends(decode_unmarked(data.removeprefix(codecs.BOM_UTF8)))
    try:
        return unify_line_ends(data.decode(str(encoding)))
    except UnicodeError:
        raise InputError(f"{name}: the text is not valid {encoding}. Save the file again as UTF-8.") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a small file, such as a bridge file."""
    try:
        with path.open("rb") as stream:
            data = stream.read(_LARGEST_SMALL_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from None
    if len(data) > _LARGEST_SMALL_FILE:
        raise InputError(f"{path}: over {_LARGEST_SMALL_FILE >> 20} MiB is too large for such a file. Check the path.")
    return decode(data, str(path), encoding)
