"""The text in the bytes that a program wrote or will read."""

import codecs
import os
from typing import IO

TAIL_BYTES = 1 << 20
MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
"""UTF-32 comes first, since its mark begins with that of UTF-16."""


def encoding_of(start: bytes, end: bytes) -> str:
    """From the first and the last four bytes. It leaves any byte order mark in the text."""
    for encoding in MARKED:
        if start.startswith(codecs.encode("\ufeff", encoding)):
            return encoding
    zeros = [byte == 0 for byte in end]
    if zeros == [False, True] * 2:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False] * 2 else "utf-8"


def text_in(file: IO[bytes], *, whole: bool = False) -> str:
    """Only its end, unless `whole`: a program may write a long log before its result."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    start = file.read(4)
    file.seek(0 if whole else max(0, size - TAIL_BYTES))
    content = file.read()
    encoding = encoding_of(start, content[-4:])
    return content.decode(encoding, errors="replace").removeprefix("\ufeff")
