"""A file being read: its bytes, its text in whatever encoding, and errors that name the place."""

import codecs
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from gpu_mokp._io.files import PathLike
from gpu_mokp._model.errors import InputError, notices

# UTF-32's marks come first, because the little-endian one starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_FOREIGN = {
    b"\x1f\x8b": "a gzip file: unpack it first",
    b"\xfd7zXZ": "an xz file: unpack it first",
    b"\xd0\xcf\x11\xe0": "an old or password-protected workbook: save it as .xlsx or CSV",
    b"%PDF-": "a PDF: save the table as .xlsx or CSV",
}
_HEAD_LENGTH = 1 << 16


class Source:
    """A file or folder. The file is read only once, so it may be a pipe."""

    def __init__(self, path: PathLike, encoding: str | None = None) -> None:
        self.path = Path(path)
        self.where = str(path)
        self.encoding = encoding
        self._guessed_encoding: str | None = None

    @property
    def name(self) -> str:
        """A name for the instance. In `knapsack.100.2` the last part is no extension."""
        path = self.path.absolute()
        name = path.stem if path.suffix[1:].isalpha() else path.name
        return name.encode(errors="replace").decode()

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.place(line)}: {cause}")

    def place(self, line: int | None = None) -> str:
        return self.where if line is None else f"{self.where}, line {line}"

    @cached_property
    def is_folder(self) -> bool:
        try:
            return self.path.is_dir()
        except OSError as error:
            raise self.error(f"cannot read: {error.strerror}") from error

    @cached_property
    def data(self) -> bytes:
        try:
            data = self.path.read_bytes()
        except (OSError, ValueError) as error:
            raise self.error(f"cannot read: {getattr(error, 'strerror', error)}") from error
        if not data:
            raise self.error("the file is empty")
        return data

    @cached_property
    def zip_members(self) -> list[str] | None:
        """The names inside a workbook or an npz file; None for any other file."""
        if not self.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return None
        with damage_reported(self.where), zipfile.ZipFile(io.BytesIO(self.data)) as archive:
            return archive.namelist()

    @cached_property
    def text(self) -> str:
        """The decoded file, with every line ending turned into a line feed."""
        for start, kind in _FOREIGN.items():
            if self.data.startswith(start):
                raise self.error(f"this is {kind}")
        text = self._decode().lstrip("\ufeff").removesuffix("\x1a")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise self.error("a NUL byte: the file is damaged or is not text", line)
        if not text or text.isspace():
            raise self.error("the file is empty")
        return text

    @cached_property
    def head(self) -> list[list[str]]:
        """The words of the first few lines that are neither blank nor comments."""
        lines = (line.partition("#")[0].split() for line in self.text[:_HEAD_LENGTH].split("\n"))
        return [words for words in lines if words][:3]

    def report_code_page(self) -> None:
        """For files that carry names, which a wrong code page would garble."""
        if not (self.text and self._guessed_encoding):
            return
        if self._guessed_encoding == "utf-8":
            line = self.text.count("\n", 0, self.text.index("\ufffd")) + 1
            notices.warning("%s: a byte that is not UTF-8 was replaced", self.place(line))
            return
        # Western text has its accents one or two at a time; other scripts come in runs.
        foreign = re.search(r"[^\x00-\x7f]{4}|\ufffd", self.text)
        found = foreign or re.search(r"[^\x00-\x7f]", self.text)
        line = self.text.count("\n", 0, found.start() if found else 0) + 1
        if foreign:
            raise self.error(
                "the text is not UTF-8: save it as UTF-8, or name its code page with "
                "--encoding (such as cp1251 for Cyrillic or cp932 for Japanese)",
                line,
            )
        notices.warning(
            "%s: not UTF-8, so read as Windows-1252; if names look wrong, give --encoding",
            self.place(line),
        )

    def _decode(self) -> str:
        marked = (name for mark, name in _MARKS.items() if self.data.startswith(mark))
        encoding = next(marked, None) or self.encoding or _unmarked_utf16(self.data)
        try:
            return self.data.decode(encoding or "utf-8")
        except LookupError:
            raise self.error(f"there is no text encoding called {encoding!r}") from None
        except UnicodeError as error:
            if encoding is None:
                self._guessed_encoding = "utf-8" if _is_mostly_utf8(self.data) else "cp1252"
                return self.data.decode(self._guessed_encoding, errors="replace")
            line = self.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise self.error(f"the text is cut short or is not {encoding}", line) from None


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether a few stray bytes spoil UTF-8. Text in a code page is valid only here and there."""
    text = data.decode(errors="replace")
    spoilt = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - spoilt > 3 * spoilt


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators in UTF-16 have a zero in every other byte."""
    even, odd = data[0:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 3 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 3 > odd.count(0):
        return "utf-16-be"
    return None


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put `where` before the message of an InputError from code that knows no file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


@contextmanager
def damage_reported(where: str) -> Iterator[None]:
    """Zip, XML and array readers raise errors of a dozen types on a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        detail = str(error).partition("\n")[0][:100] or type(error).__name__
        raise InputError(f"{where}: the file is cut short or damaged ({detail})") from error
