"""From bytes to text, for studies, tables and regions alike. A doubtful encoding is refused, never guessed."""

import codecs
import json
import re

from ..models.errors import InputError

# Western text never has four accents in a row, as Cyrillic or Chinese would seem to, nor UTF-8's own pairs.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|\xc3[\x80-\x9f\xa1-\xbf]|\xe2\x80[\x80-\xbf]")


def decode(name: str, data: bytes, encoding: str | None = None, mend: str = "Save it as UTF-8.") -> tuple[str, str]:
    """The text, and the encoding that it came in. A byte-order mark overrules `encoding`."""
    marked = data.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    found = json.detect_encoding(data[:4]).removesuffix("-sig") if marked or not encoding else encoding
    for option in [found, "windows-1252"] if found == "utf-8" and not (marked or encoding) else [found]:
        if option != found and (odd := _NOT_WESTERN.search(data)):
            line = data.count(b"\n", 0, odd.start()) + 1
            raise InputError(f"{name}, line {line}: This is not text in UTF-8 or Windows-1252 throughout. {mend}")
        try:
            text = data.decode(option).lstrip("\ufeff")
        except UnicodeError:
            continue
        if "\0" not in text:
            return text, option.upper()
    raise InputError(f"{name}: This is not text in {found.upper()}, or it holds a NUL byte. {mend}")
