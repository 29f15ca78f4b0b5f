"""Bytes on disk to text, whichever editor or system saved them."""

import codecs
import re
from pathlib import Path

from vppsim.errors import InputError, suggest

MAX_FILE_BYTES = 512 * 2**20

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE = 2**16


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The file's text, without a byte-order mark and with every line ending in a line feed."""
    return decode(read_bytes(path, max_bytes), path)[0]


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The file's content. A pipe or device is read only as far as the limit."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if path.stat().st_size <= max_bytes:
            with path.open("rb") as file:
                content = file.read(max_bytes + 1)
            if len(content) <= max_bytes:
                return content
    except FileNotFoundError:
        beside = sorted(other.name for other in path.parent.glob("*") if other.is_file())
        hint = suggest(path.name, beside)
        fix = hint if hint.startswith("Did") else "Check the path."
        raise InputError(f"{path}: there is no such file. {fix}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    raise InputError(
        f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB. Cut it to what you need."
    )


def decode(content: bytes, path: Path) -> tuple[str, str]:
    """The text and the name of the encoding that it was read in."""
    encoding = _encoding(content)
    try:
        text = content.decode(encoding) if encoding else None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the file is {encoding} text, but has a byte here that is not. "
            "Correct it, or download the file again."
        ) from None
    if encoding is None or text is None or _CONTROL.search(text, 0, _SAMPLE) or "\0" in text:
        raise InputError(f"{path} is not a text file. Unpack it, or save it as UTF-8 text.")
    # Joined files keep their marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return re.sub("\r+\n|\r", "\n", text), encoding


def _encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE]
    if sample[1::2].count(0) > len(sample) / 4 > sample[::2].count(0):
        return "utf-16-le"
    if sample[::2].count(0) > len(sample) / 4 > sample[1::2].count(0):
        return "utf-16-be"
    # UTF-8 with a stray byte is still UTF-8: any other encoding would garble all of its accents.
    lenient = content.decode("utf-8", "replace")
    if content.isascii() or 2 * lenient.count("\ufffd") < len(re.findall("[^\0-\x7f]", lenient)):
        return "utf-8"
    # Western text has its accents one or two at a time. In a file that is mostly digits they are
    # too few for a statistical detector, which then picks a code page at random.
    if not re.search(rb"[\x80-\xff]{4}", content) and _decodes(content, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    worded = re.findall(rb"(?m)^.*[\x80-\xff].*$", content[: 16 * _SAMPLE])
    best = from_bytes(b"\n".join(worded) or content).best()
    return best.encoding if best else None


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
