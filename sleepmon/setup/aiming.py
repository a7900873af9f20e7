"""Choosing the part of the picture that is watched, and saving it to a profile."""

from collections.abc import Sequence
from pathlib import Path

from sleepmon.config.edit import save_settings
from sleepmon.config.load import load_profile, parse_override
from sleepmon.core.paths import builtin_names
from sleepmon.setup.preview import Preview
from sleepmon.simulate.demo import demo_samples

AREAS = {"camera": "camera.bed_area", "fg": "fg.region", "face": "face.region"}
WHOLE = (0.0, 0.0, 1.0, 1.0)
STEP = 0.02
MIN_SIDE = 0.06


class Aiming:
    """A preview, and an area that starts as the profile's."""

    def __init__(self, profile: str, overrides: Sequence[str], out: Path | None, *, simulated: bool = False) -> None:
        self._name, self._overrides, self._simulated = profile, tuple(overrides), simulated
        self.out = out or Path(f"my-{profile}.toml" if profile in builtin_names() else profile)
        self.saved = False
        self._moved = False
        self.preview = self._preview(self._overrides)
        self.key = next((AREAS[name] for name in self.preview.profile.sensors if name in AREAS), "")
        """The setting that the area goes to. Empty if no sensor takes one."""
        section, _, field = self.key.partition(".")
        self.area = list((getattr(getattr(self.preview.profile, section), field) if self.key else None) or WHOLE)

    def move(self, corner: int, across: int, down: int) -> None:
        """Move the top left corner (0) or the bottom right (1) by some steps."""
        for axis, steps in enumerate((across, down)):
            low, high = (self.area[axis] + MIN_SIDE, 1.0) if corner else (0.0, self.area[axis + 2] - MIN_SIDE)
            edge = 2 * corner + axis
            self.area[edge] = round(min(max(self.area[edge] + STEP * steps, low), high), 3)
        self._moved = True

    def apply(self) -> None:
        """Start measuring again, inside the area."""
        self.preview.stop()
        self.preview = self._preview(self._changes())
        self.preview.start()

    def save(self) -> None:
        """The area, and whatever was set on the command line, such as the source."""
        changes = dict(map(parse_override, self._changes()))
        for key, value in changes.items():
            if key.endswith(".address") and Path(value).exists() and value:
                changes[key] = str(Path(value).absolute())  # The profile may be used from another folder.
        save_settings(self.out, self._name, changes)
        self.saved = True

    def _changes(self) -> tuple[str, ...]:
        return (*self._overrides, f"{self.key}={self.area}") if self._moved else self._overrides

    def _preview(self, overrides: Sequence[str]) -> Preview:
        profile = load_profile(self._name, overrides)
        return Preview(profile, demo_samples(profile) if self._simulated else ())
