"""Bytes as text, however an editor or a spreadsheet saved them."""

import codecs
import re

from prosperity.service.errors import InputError
from prosperity.service.runs.kinds import INPUTS

# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32-LE",
    codecs.BOM_UTF32_BE: "UTF-32-BE",
    codecs.BOM_UTF16_LE: "UTF-16-LE",
    codecs.BOM_UTF16_BE: "UTF-16-BE",
    codecs.BOM_UTF8: "UTF-8",
}
_WESTERN = "cp1252"
_WITH_GREEK = ("cp932", "gbk", "cp949", "cp950", "cp1253", "cp437")
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950")
_SYMBOLS = "|".join(each.symbol for each in INPUTS.values() if not each.symbol.isascii())
_SYMBOL_AS_NAME = re.compile(rf"""(^|[,;|\t"']|  ) ?({_SYMBOLS}) ?($|[,;|\t"'=\r]|  )""", re.MULTILINE | re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_SAMPLE = 16_384


def decode(data: bytes) -> tuple[str, str]:
    """The text, with plain line feeds, and its encoding in words."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text, words = data.decode(encoding or "UTF-8"), encoding or "UTF-8"
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding).count("\n") + 1
            raise InputError(f"Line {line:,} is damaged, or not {encoding} like the start. Save it as UTF-8.") from None
        text, words = _guess(data)
        words += ". If letters look wrong, save the file as UTF-8"
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # Ctrl-Z ends a file from DOS.
    sample = text[:_SAMPLE]
    if 50 * len(_CONTROL.findall(sample)) > len(sample):
        raise InputError("The file is neither text nor an xlsx workbook. Save it as CSV, xlsx, TOML or JSON.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"Line {line:,} holds a NUL character. Remove it, or save the file again as UTF-8 text.")
    return text, words


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and Latin letters leave every other byte zero."""
    even, odd = data[0:_SAMPLE:2], data[1:_SAMPLE:2]
    for zeros, letters, name in ((odd, even, "UTF-16-LE"), (even, odd, "UTF-16-BE")):
        if 2 * zeros.count(0) > len(zeros) and 10 * letters.count(0) < len(letters):
            return name
    return None


def _guess(data: bytes) -> tuple[str, str]:
    """Decodes what is not valid UTF-8: as UTF-8 with a few stray bytes if most letters fit, or else by a code page."""
    sample = data[:_SAMPLE].decode(errors="replace")
    strays = sample.count("\ufffd")
    if sum(not letter.isascii() for letter in sample) - strays > strays:
        # `surrogateescape` turns each stray byte into the code point U+DC00 plus its value.
        western = {0xDC00 + byte: bytes([byte]).decode(_WESTERN, errors="replace") for byte in range(128, 256)}
        return data.decode(errors="surrogateescape").translate(western), f"UTF-8, with stray bytes taken as {_WESTERN}"
    page = _code_page(data[:_SAMPLE])
    return data.decode(page, errors="replace"), f"not Unicode, so taken as the code page {page}"


def _code_page(sample: bytes) -> str:
    """Numbers and all names but δ are the same in every code page, so a wrong choice can only garble a label."""
    for page in _WITH_GREEK:
        if _SYMBOL_AS_NAME.search(sample.decode(page, errors="replace")):
            return page
    # Statistics are needed for whole words in another script, and go astray on a few accents.
    if re.search(rb"[\x80-\xff]{4}", sample):
        from charset_normalizer import from_bytes

        lines = b"\n".join(line for line in sample.splitlines() if not line.isascii())
        if best := from_bytes(lines, cp_isolation=list(_OTHER_SCRIPTS), preemptive_behaviour=False).best():
            return best.encoding
    return _WESTERN
