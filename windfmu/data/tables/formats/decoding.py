"""The text of a file's bytes, whatever their encoding."""

import codecs

from windfmu.data.tables.source import Source

ENCODING_BYTES = 400  # enough to recognise UTF-16 by its zero bytes
_BYTE_ORDER_MARKS = (  # UTF-32 comes first, since its mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decoded(source: Source, data: bytes) -> str:
    """The text, by its byte order mark, the user's option or its look, in that order."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    encoding = marked or source.options.encoding or _unmarked_utf16(data[:ENCODING_BYTES])
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            problem = f"the file is not valid {encoding} text"
            remedy = "set the read option encoding"
            raise source.error(None, problem, remedy, option="encoding") from None
    # Digits and separators are the same in every code page, so only names can suffer.
    source.guessed_encoding = True
    source.note("The file is not Unicode; read as cp1252 (read option encoding).")
    return data.decode("cp1252", errors="replace")


def _unmarked_utf16(head: bytes) -> str | None:
    """The form of UTF-16 that the bytes are in, if any. In it, half of a digit's bytes are zero."""
    if head.count(0) <= len(head) / 3:
        return None
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
