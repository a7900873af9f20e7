"""Small questions, put at the foot of the screen so that the banner stays in view."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Input, Static

from sleepmon.phrases import printable


class Choice(ModalScreen[str | None]):
    """Gives the key that was pressed, or None for Escape."""

    def __init__(self, question: str, answers: Mapping[str, str]) -> None:
        super().__init__()
        self._question, self._answers = question, answers

    def compose(self) -> ComposeResult:
        lines = [self._question, "", *(f"  {key:<4} {does}" for key, does in self._answers.items()), "  Esc  Go back"]
        yield Static("\n".join(map(printable, lines)), markup=False, classes="dialog")

    def on_key(self, event: events.Key) -> None:
        if event.key in (*self._answers, "escape"):
            event.stop()
            self.dismiss(None if event.key == "escape" else event.key)


class Form(ModalScreen[dict[str, str] | None]):
    """Gives each field's text on Enter, or None for Escape."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss"),
        Binding("down", "app.focus_next"),
        Binding("up", "app.focus_previous"),
    ]

    def __init__(self, title: str, fields: Mapping[str, str], most_characters: int = 8) -> None:
        super().__init__()
        self._title, self._fields, self._most_characters = title, fields, most_characters

    def compose(self) -> ComposeResult:
        width = max(map(len, self._fields))
        with Vertical(classes="dialog"):
            yield Static(printable(self._title), markup=False)
            for name, value in self._fields.items():
                with Horizontal():
                    yield Static(f"{printable(name):<{width}}: ", markup=False)
                    field = Input(value, name=name, max_length=self._most_characters, compact=True)
                    field.cursor_blink = False
                    yield field
            yield Static(f"{'Up/Down: field   ' * (len(self._fields) > 1)}Enter: done   Esc: go back", markup=False)

    def on_mount(self) -> None:
        self.set_focus(self.query(Input).first())

    def on_input_submitted(self) -> None:
        self.dismiss({field.name or "": field.value for field in self.query(Input)})


class Help(ModalScreen[None]):
    """Lines to read."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,question_mark,q,enter", "dismiss")]

    def __init__(self, lines: Sequence[str]) -> None:
        super().__init__()
        self._lines = lines

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog"):
            yield Static("\n".join(self._lines), markup=False)
