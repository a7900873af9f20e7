"""Names for the folders that `analyze` writes, where the user gives none."""

import os
from collections.abc import Iterator, Sequence
from itertools import chain, count
from pathlib import Path


def stem_of(path: Path) -> str:
    """Return a recording's name without its suffixes, shortened for use as a folder name."""
    name = "stdin" if path.name == "-" else path.resolve().name if path.name in ("", "..") else path.name
    name = name if path.is_dir() else Path(name.removesuffix(".gz")).stem
    return name.lstrip(".-")[:50] or "night"


def night_names(paths: Sequence[Path]) -> list[str]:
    """Choose a distinct folder name for each recording. Equal names get their parent's name, or a number."""
    stems = [stem_of(path) for path in paths]
    parents: dict[str, set[Path]] = {}
    for stem, path in zip(stems, paths, strict=True):
        parents.setdefault(stem, set()).add(path.parent)
    names: list[str] = []
    taken = {"summary.csv"}
    for stem, path in zip(stems, paths, strict=True):
        wanted = f"{stem_of(path.parent)}-{stem}" if len(parents[stem]) > 1 else stem
        names.append(next(name for name in _numbered(wanted) if name.casefold() not in taken))
        taken.add(names[-1].casefold())
    return names


def new_folder(name: str, overwrite: bool) -> Path:
    """Choose a folder in the current directory. A name that is taken gets a number, unless `overwrite` is set."""
    return next(Path(name) for name in _numbered(name) if overwrite or not os.path.lexists(name))


def _numbered(name: str) -> Iterator[str]:
    return chain([name], (f"{name}-{number}" for number in count(2)))
