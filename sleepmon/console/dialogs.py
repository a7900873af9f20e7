"""Dialogs. They are drawn at the foot of the screen, so that the alarm banner stays in view."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

from rich.cells import cell_len

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.text import Keys, Line, box, key_bar, line
from sleepmon.core.phrases import printable


class Dialog(ABC):
    def __init__(self, title: str, keys: Keys) -> None:
        self._title, self._keys = title, keys

    @abstractmethod
    def press(self, key: str) -> bool:
        """Handle a key, and return True if it closes the dialog."""

    @abstractmethod
    def lines(self, width: int, height: int) -> list[Line]: ...

    def paste(self, text: str) -> None:
        """Ignore pasted text. Only a form accepts it."""
        return

    def draw(self, width: int, height: int, glyphs: Glyphs) -> list[Line]:
        lines = self.lines(max(width - 2, 8), max(height - 3, 1))
        framed = box(lines, width, len(lines) + 2, glyphs, line(self._title, "label"), role="info")
        return [*framed, key_bar(self._keys, [("Esc", "go back")], width)]


class ChoiceDialog(Dialog):
    """Offers answers by key, and calls `chosen` with the key that was pressed."""

    def __init__(self, title: str, question: str, answers: Mapping[str, str], chosen: Callable[[str], None]) -> None:
        super().__init__(title, ())
        self._question, self._answers, self._chosen = question, answers, chosen

    def press(self, key: str) -> bool:
        if key in self._answers:
            self._chosen(key)
        return key in (*self._answers, "escape")

    def lines(self, width: int, height: int) -> list[Line]:
        answers = [((f"   {key}  ", "info"), (does, "")) for key, does in self._answers.items()]
        return [*wrapped(self._question, width), *answers]


class Form(Dialog):
    """Text fields, passed to `done` on Enter. The first character typed in a field replaces its contents."""

    def __init__(
        self,
        title: str,
        fields: Mapping[str, str],
        done: Callable[[dict[str, str]], None],
        max_characters: int = 8,
        hint: str = "",
    ) -> None:
        super().__init__(title, [*[("Up/Down", "field")] * (len(fields) > 1), ("Enter", "done")])
        self._fields, self._done, self._max_characters, self._hint = dict(fields), done, max_characters, hint
        self._name = next(iter(fields))
        self._cursor: int | None = None
        """The cursor's index, or None while the whole field is selected."""

    def press(self, key: str) -> bool:
        names, text = list(self._fields), self._fields[self._name]
        at = len(text) if self._cursor is None else self._cursor
        if key == "enter":
            self._done(self._fields)
        elif step := {"down": 1, "tab": 1, "up": -1, "shift+tab": -1}.get(key):
            self._name, self._cursor = names[(names.index(self._name) + step) % len(names)], None
        elif (moved := {"left": at - 1, "right": at + 1, "home": 0, "end": len(text)}.get(key)) is not None:
            self._cursor = min(max(moved, 0), len(text))
        elif cut := {"backspace": (max(at - 1, 0), at), "delete": (at, at + 1), "ctrl+u": (0, at)}.get(key):
            self._replace(*cut, "")
        elif len(key) == 1:
            self.paste(key)
        return key in ("enter", "escape")

    def paste(self, text: str) -> None:
        self._replace(self._cursor or 0, self._cursor or 0, printable(text))

    def lines(self, width: int, height: int) -> list[Line]:
        names = list(self._fields)
        label_width, first = max(map(cell_len, names)) + 4, max(names.index(self._name) - height + 1, 0)
        rows = [
            (
                (f" {'>' if name == self._name else ' '}{name}: ".ljust(label_width), "label" * (name == self._name)),
                *(self._edited(width - label_width) if name == self._name else line(self._fields[name])),
            )
            for name in names[first:]
        ]
        return [*rows, *wrapped(self._hint, width, "faint")][:height]

    def _replace(self, start: int, end: int, new: str) -> None:
        text = self._fields[self._name]
        before, after = ("", "") if self._cursor is None else (text[:start], text[end:])
        new = new[: max(self._max_characters - len(before + after), 0)]
        self._fields[self._name], self._cursor = before + new + after, len(before + new)

    def _edited(self, width: int) -> Line:
        text, at = self._fields[self._name], self._cursor
        if at is None:
            return line(text or " ", "selected")
        before = text[:at]
        while before and cell_len(before) > width - 2:
            before = before[1:]
        return ((before, ""), (text[at : at + 1] or " ", "selected"), (text[at + 1 :], ""))


class TextDialog(Dialog):
    """Lines to read, which scroll if they do not fit."""

    def __init__(self, title: str, lines: Callable[[int], Sequence[Line]]) -> None:
        """`lines` is called with the available width."""
        super().__init__(title, ())
        self._lines, self._first, self._rows = lines, 0, 1

    def press(self, key: str) -> bool:
        rows = {"down": 1, "up": -1, "pagedown": self._rows, " ": self._rows, "pageup": -self._rows}.get(key, 0)
        self._first = max(self._first + rows, 0)
        return key in ("escape", "?", "q", "enter")

    def lines(self, width: int, height: int) -> list[Line]:
        lines = self._lines(width)
        self._first, self._rows = max(min(self._first, len(lines) - height), 0), height
        self._keys = [("Down", "more"), ("Up", "back")] * (len(lines) > height)
        return list(lines[self._first : self._first + height])


def wrapped(text: str, width: int, role: str = "") -> list[Line]:
    """Wrap text with a margin on each side. Text with double-width characters is wrapped at half the width."""
    text = printable(text)
    room = (width - 2) // (1 if cell_len(text) == len(text) else 2)
    return [line(f" {part}", role) for part in textwrap.wrap(text, max(room, 1))]


def definition_list(entries: Keys, width: int) -> list[Line]:
    """Lay out keys or names in one column, and their meanings in a second."""
    indent = max(len(name) for name, _ in entries) + 2
    return [
        (((f" {name}" if n == 0 else "").ljust(indent), "info"), *part)
        for name, meaning in entries
        for n, part in enumerate(wrapped(meaning, width - indent))
    ]
