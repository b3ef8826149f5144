"""The bytes of a user's file, and the text that they stand for."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from cttH.common.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_BLOCK = 1 << 24
_WESTERN = ("äöüßé", "àâæçéèêëîïôùûüÿœ", "áéíóúñü", "àáâãçéêíóôõú", "àèéìòù", "åäöæøé", "éëïöü")


def read_bytes(path: Path, limit: int) -> bytes:
    """The contents, unpacked if they are gzip. The limit holds before and after unpacking."""
    try:
        size = path.stat().st_size
        if size <= limit:
            with path.open("rb") as stream:
                data = stream.read() if size else _up_to(stream, limit)  # a pipe has no size
            if data.startswith(b"\x1f\x8b"):
                data = _unpacked(data, limit)
            size = len(data)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged or cut-off gzip file.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {(error.strerror or str(error)).lower()}.") from None
    except ValueError as error:
        raise InputError(f"Cannot read {str(path)!r}: {error}.") from None
    if size > limit:
        raise too_large(path, limit)
    return data


def too_large(path: Path, limit: int) -> InputError:
    return InputError(f"{path} holds more than the limit of {limit // 10**6:,} MB for such a file.")


def _unpacked(data: bytes, limit: int) -> bytes:
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        return _up_to(stream, limit)


def _up_to(stream: io.BufferedIOBase, limit: int) -> bytes:
    gathered = io.BytesIO()
    while gathered.tell() <= limit and (block := stream.read(min(_BLOCK, limit + 1))):
        gathered.write(block)
    return gathered.getvalue()


def as_utf8(data: bytes, source: str, encoding: str | None = None) -> tuple[bytes, str | None]:
    """UTF-8 with no byte-order mark, lone CR or hard space, and any code page that was guessed."""
    guessed = None
    encoding = _marked_encoding(data) or encoding
    unclear = encoding is None and not _is_utf8(data)
    if unclear and _is_mostly_utf8(data):
        data = re.sub(
            "[\udc80-\udcff]", _from_code_page, data.decode(errors="surrogateescape")
        ).encode()
    elif unclear:
        encoding = guessed = _code_page(data, source)
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except LookupError:
            raise InputError(f"There is no text encoding {encoding!r}.") from None
        except UnicodeError:
            raise InputError(f"{source} is not valid {encoding}. Save it again as UTF-8.") from None
    data = data.removeprefix(codecs.BOM_UTF8)
    if not data.isascii():
        data = data.replace("\u00a0".encode(), b" ")
    if b"\0" in data[:4096]:
        raise _not_text(source)
    if re.search(rb"\r[^\n]", data[: 1 << 16]):
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    return data.removesuffix(b"\x1a"), guessed


def reads_as_western(utf8: bytes) -> bool:
    """Whether text that was decoded as Windows-1252 looks like a language of that code page.

    Central European text turns into symbols inside words, or letters that no one language has.
    """
    text = utf8[: 1 << 22].decode(errors="ignore")
    if re.search(r"[^\W\d][³¹¾¼£¥¿¯][a-z]|(?<![\w])[£³¯¿¼][a-z]{2}|[a-z]{3}[³¹¾¿]", text):
        return False
    letters = {each.lower() for each in re.findall(r"[À-ÖØ-öø-ÿŠšŽžŒœŸ]", text)}
    return any(letters <= set(alphabet) for alphabet in _WESTERN)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > 0.6 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.6 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _is_mostly_utf8(data: bytes) -> bool:
    """As when a line from another program was pasted in."""
    text = data[: 1 << 24].decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken > 4 * broken


def _from_code_page(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _code_page(data: bytes, source: str) -> str:
    """Detectors go astray on a few accents among numbers, so the commonest page is tried first."""
    from charset_normalizer import from_bytes

    if b"\0" in data[:4096]:
        raise _not_text(source)
    start = re.search(rb"[\x80-\xff]", data)
    window = data[max(start.start() - 100, 0) if start else 0 :][:200_000]
    words = re.findall(
        rb"[\x40-\xff]*[\x80-\xff][\x40-\xff]*", re.sub(rb"[\x40-\xff]{200,}", b"", window)
    )
    sample = b" ".join(dict.fromkeys(words))
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    best = from_bytes(sample).best()
    if best is None:
        raise InputError(
            f"The encoding of {source} is unclear. Save it as UTF-8. For a log, --encoding can "
            "name it too."
        )
    return best.encoding


def _not_text(source: str) -> InputError:
    return InputError(f"{source} is not a text file.")
