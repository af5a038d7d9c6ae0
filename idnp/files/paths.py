"""Where a file that another names is found: paths, `file://`, `package://`, `model://` and `$(find ...)`."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from idnp.errors import InputError, Status
from idnp.files.xml_document import read_xml

_IN_PACKAGE = re.compile(
    r"(?:package:/+|(?:file:/*)?\$\( *(?:find|find-pkg-share) +)([^/)]+)\)?/*(.*)", re.DOTALL | re.IGNORECASE
)
_IN_MODEL = re.compile(r"model:/+([^/]+)/*(.*)", re.DOTALL | re.IGNORECASE)
_FILE = re.compile(r"^file:(//localhost(?=/)|//)?", re.IGNORECASE)
_MODEL_PATHS = ("GZ_SIM_RESOURCE_PATH", "IGN_GAZEBO_RESOURCE_PATH", "GAZEBO_MODEL_PATH", "SDF_PATH")
_SEARCH_DEPTH = 4  # folders below an entry of ROS_PACKAGE_PATH


def resolve(reference: str, folder: Path | None) -> Path:
    """The file that `reference` names, seen from `folder`. Raises `InputError` with the paths that it tried."""
    tried: dict[Path, None] = {}
    for path in _candidates(reference.strip(), folder or Path()):
        if os.path.exists(path):  # noqa: PTH110 (Path.exists raises for names that are too long)
            return path
        tried[path] = None
    raise InputError(f"{reference!r} was not found; tried {', '.join(map(str, tried))}", Status.FILE_NOT_FOUND)


def find_package(name: str, folder: Path | None) -> Path:
    """A ROS package's folder, seen from `folder`. Raises `InputError` with the places that it searched."""
    return next(_packages_or_refusal(name, folder or Path()))


def _candidates(reference: str, folder: Path) -> Iterator[Path]:
    slashed = reference.replace("\\", "/")
    if inside := _IN_PACKAGE.fullmatch(slashed):
        places = _packages_or_refusal(unquote(inside[1].strip()), folder)
        path = inside[2]
    elif inside := _IN_MODEL.fullmatch(slashed):
        places = _models(unquote(inside[1]), folder.resolve())
        path = inside[2]
    elif "://" in (path := _FILE.sub("", reference)):
        raise InputError(f"{reference!r}: only paths, file://, package:// and model:// are read", Status.FILE_NOT_FOUND)
    else:
        places = iter([folder])
    yield from (place / spelling for place in places for spelling in _spellings(path))


def _models(name: str, folder: Path) -> Iterator[Path]:
    """Best first: the Gazebo model that holds the file, one on Gazebo's paths, a package, then Gazebo's own folder."""
    above = [folder, *folder.parents]
    yield from (place for place in above if place.name == name or _name_in(place / "model.config") == name)
    yield from (root / name for variable in _MODEL_PATHS for root in _listed(variable))
    yield from _packages(name, folder)
    yield Path(os.path.expanduser("~/.gazebo/models")) / name  # noqa: PTH111 (Path.expanduser can raise)


def _spellings(path: str) -> list[str]:
    """A path as typed, then as it may have been meant: with escapes, Windows' slashes, or accents stored otherwise."""
    meant = os.path.expanduser(unquote(path).replace("\\", "/"))  # noqa: PTH111 (Path.expanduser can raise)
    return [path, meant, unicodedata.normalize("NFC", meant), unicodedata.normalize("NFD", meant)]


def _packages_or_refusal(name: str, folder: Path) -> Iterator[Path]:
    found = False
    for package in _packages(name, folder.resolve()):
        found = True
        yield package
    if not found:
        places = (f"{key} ({os.environ.get(key) or 'not set'})" for key in ("AMENT_PREFIX_PATH", "ROS_PACKAGE_PATH"))
        raise InputError(
            f"the package {name!r} was not found; tried {folder.resolve()} and the folders above it, "
            + " and ".join(places),
            Status.FILE_NOT_FOUND,
        )


def _packages(name: str, folder: Path) -> Iterator[Path]:
    """Best first: the package that holds the file, an installed one, one on the search path, then one nearby."""
    above = [folder, *folder.parents]
    yield from (place for place in above if _name_in(place / "package.xml") == name)
    yield from filter(os.path.isdir, (prefix / "share" / name for prefix in _listed("AMENT_PREFIX_PATH")))
    for root in _listed("ROS_PACKAGE_PATH"):
        yield from _packages_below(root, name, _SEARCH_DEPTH)
    yield from filter(os.path.isdir, (place / name for place in above))


def _packages_below(folder: Path, name: str, depth: int) -> Iterator[Path]:
    own = _name_in(folder / "package.xml")
    if (own or folder.name) == name:
        yield folder
    if own is None and depth > 0:
        for child in sorted(next(os.walk(folder), ("", [], []))[1]):
            if not child.startswith("."):
                yield from _packages_below(folder / child, name, depth - 1)


def _listed(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _name_in(manifest: Path) -> str | None:
    try:
        return read_xml(manifest).findtext("name", "").strip()
    except InputError:
        return None
