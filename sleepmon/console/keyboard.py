"""Telling what someone typed from what a terminal sends by itself.

A terminal answers queries on the same stream as the keys, and its answers hold letters: a colour reply such as
`ESC ] 11 ; rgb:1a1a/... ESC \\` would acknowledge an alarm. The forms are those of ECMA-48, sections 5.4 to 5.6.
"""

import codecs
import re
import time
from collections.abc import Callable

ESCAPE = "\x1b"
ESCAPE_S = 0.1
"""An escape byte is taken for the Esc key once nothing has followed it for this long."""
SEQUENCE_TIMEOUT_S = 2.0
"""A sequence that is still unfinished after this long is dropped, so that it cannot swallow the keys for ever."""
MAX_PENDING = 1 << 14

_PASTE = r"\x1b\[200~"
_STRING = r"(?:\x1b[]PX^_]|[\x90\x98\x9d-\x9f])"
_CSI = r"(?:\x1b\[|\x9b)"
_UNFINISHED = re.compile(rf"{_PASTE}|{_STRING}|{_CSI}(?:M.{{0,2}}|\[|[ -?]*)\Z|\x1bO?\Z", re.DOTALL)
_FINISHED = re.compile(
    rf"{_PASTE}.*?\x1b\[201~"
    rf"|(?:\x1b\]|\x9d)[^\x1b\x9c]*?\x07"
    rf"|{_STRING}.*?(?:\x1b\\|\x9c)"
    rf"|{_CSI}M..."  # An old mouse report, whose three bytes may be any letters.
    rf"|(?!{_PASTE}|{_CSI}M){_CSI}(?:\[[A-E]|[ -?]*(?!\[\Z)[@-~])"
    r"|\x1b(?:O[@-~]|\\)",
    re.DOTALL,
)
_KEY = re.compile(
    r"\x1b(?:O[A-DFHMP-S]|\[\[[A-E]|\[Z|\[(?:\d[\d:]{0,9}(?:;[\d:]{0,8}){0,2})?[A-FHPQSu~]"
    r"|\[\?2026;\d\$y)"  # Textual has asked for this report, and takes it as one.
    rf"|{_PASTE}.*",
    re.DOTALL,
)
_END = re.compile(r"\x07|\x1b\\|\x9c|\x1b\[201~")
_EIGHT_BIT = {0xDC00 + code: code for code in range(0x80, 0xA0)}
_NOISE = re.compile(r"[\x80-\x9f\udc80-\udcff]")


def tolerant_decoder() -> codecs.IncrementalDecoder:
    """Make a UTF-8 decoder that keeps invalid bytes, since they may begin a control string."""
    return codecs.getincrementaldecoder("utf-8")("surrogateescape")


class KeyFilter:
    """Splits terminal input into typed characters, key sequences and pastes, and drops everything else."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._pending, self._began_s = "", 0.0
        self._escape_given = False

    def feed(self, text: str) -> list[str]:
        text = text.translate(_EIGHT_BIT)
        if self._clock() - self._began_s > SEQUENCE_TIMEOUT_S and not _END.search(text):
            self._pending = ""
        text, keys, at = self._pending + text, [], 0
        while at < len(text):
            if sequence := _FINISHED.match(text, at):
                keys += [_NOISE.sub("", sequence[0])] if _KEY.fullmatch(sequence[0]) else []
            elif _UNFINISHED.match(text, at):
                break
            elif not _NOISE.match(text[at]) and not (at == 0 and self._pending and self._escape_given):
                keys.append(text[at])
            at = sequence.end() if sequence else at + 1
        if at or not self._pending:
            self._began_s, self._escape_given = self._clock(), False
        rest = text[at:]
        self._pending = rest if len(rest) <= MAX_PENDING else rest[: MAX_PENDING - 8] + rest[-8:]
        return keys

    def idle(self) -> list[str]:
        """Return the Esc key once nothing has followed it. The byte is kept, as a slow link may bring more."""
        if self._pending == ESCAPE and not self._escape_given and self._clock() - self._began_s >= ESCAPE_S:
            self._escape_given = True
            return [ESCAPE]
        return []
