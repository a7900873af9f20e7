"""Names for the folders that `analyze` writes, where the user gives none."""

import os
from collections.abc import Iterator, Sequence
from itertools import chain, count
from pathlib import Path


def stem_of(path: Path) -> str:
    """A recording's name without its endings, short enough to name a folder."""
    name = "stdin" if path.name == "-" else path.resolve().name if path.name in ("", "..") else path.name
    name = name if path.is_dir() else Path(name.removesuffix(".gz")).stem
    return name.lstrip(".-")[:50] or "night"


def night_names(paths: Sequence[Path]) -> list[str]:
    """A folder's name for each recording. Those that share a name get that of their own folder, or a number."""
    stems = [stem_of(path) for path in paths]
    homes: dict[str, set[Path]] = {}
    for stem, path in zip(stems, paths, strict=True):
        homes.setdefault(stem, set()).add(path.parent)
    names: list[str] = []
    taken = {"summary.csv"}
    for stem, path in zip(stems, paths, strict=True):
        wanted = f"{stem_of(path.parent)}-{stem}" if len(homes[stem]) > 1 else stem
        names.append(next(name for name in _numbered(wanted) if name.casefold() not in taken))
        taken.add(names[-1].casefold())
    return names


def new_folder(name: str, overwrite: bool) -> Path:
    """A folder here with this name. If that is taken it gets a number, unless it is to be overwritten."""
    return next(Path(name) for name in _numbered(name) if overwrite or not os.path.lexists(name))


def _numbered(name: str) -> Iterator[str]:
    return chain([name], (f"{name}-{number}" for number in count(2)))
