"""Decodes text files as editors and spreadsheets save them."""

import codecs
import re
import unicodedata

from airflow_schedopt.formats import files
from airflow_schedopt.model.document import MAX_BYTES
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import Problems, show

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file (save it as xlsx or CSV)",
    b"%PDF": "a PDF",
}
_WESTERN = "cp1252"
_ALPHABETS = ("cp1251", "cp1253", "cp1255")
"""Cyrillic, Greek and Hebrew, whose small letters are the highest bytes."""
_CODE_PAGES = (_WESTERN, "cp1250", "cp1256", "cp932", "gbk", "cp949", "cp950", *_ALPHABETS)
_SEARCHED = 2**22
_SAMPLE = 2000


def read_text(path: files.Location, problems: Problems, limit: int = MAX_BYTES) -> str:
    return decode(files.read_bytes(path, limit), problems)


def decode(data: bytes, problems: Problems) -> str:
    """Text with `\\n` line ends. A code page has to be guessed, which leaves a warning."""
    for signature, kind in _ARCHIVES.items():
        if data.startswith(signature):
            raise InputError(f"is {kind}, not text", source=problems.source)
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    encoding = marked or _unmarked_wide(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None or _is_mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            name = (encoding or "utf-8").upper()
            cause = f"line {line}: is not valid {name}, so the file is damaged or mixes encodings"
            raise InputError(cause, source=problems.source) from None
        text = _from_code_page(data, problems)
    # DOS tools end a file with Ctrl-Z, and an interrupted copy can pad it with zeros.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("holds binary data, not text", source=problems.source)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_wide(data: bytes) -> str | None:
    """Digits and punctuation leave zeros in every other byte of UTF-16, and in most of UTF-32."""
    head = data[:4096].rstrip(b"\0")
    zeros = [head[offset::4].count(0) * 4 / max(1, len(head)) for offset in range(4)]
    if min(zeros[1:3]) > 0.8:
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > 0.5 + 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= broken


def _guess_code_page(data: bytes) -> str:
    words = re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*", data[:_SEARCHED])
    sample = b" ".join(words[:_SAMPLE])
    if _looks_western(sample):
        return _WESTERN
    from charset_normalizer import from_bytes

    high = sum(byte >= 0xE0 for byte in sample) > 0.6 * len(sample.replace(b" ", b""))
    best = from_bytes(sample, cp_isolation=list(_ALPHABETS if high else _CODE_PAGES)).best()
    return best.encoding if best else _WESTERN


def _from_code_page(data: bytes, problems: Problems) -> str:
    encoding = _guess_code_page(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        cause = "is not text in UTF-8 or in a known code page; save it as UTF-8"
        raise InputError(cause, source=problems.source) from None
    found = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)
    problems.warn(
        f"is not UTF-8 and was read as code page {encoding}, which gives "
        f"{show(found and found[0])}; if that is wrong, save it as UTF-8"
    )
    return text


def _looks_western(words: bytes) -> bool:
    """Detectors are poor on a few accented words, which is what most such files hold."""
    try:
        text = words.decode(_WESTERN)
    except UnicodeDecodeError:
        return False
    if re.search(r"[^\0-\x7f]{3}", text):
        return False
    inner = re.findall(r"(?<=[a-z])[^\0-\x7f](?=[a-z])", text)
    return all(unicodedata.category(c)[0] in "LPZ" for c in inner)
