"""Where the chapters and notebooks are, and how they are copied out."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from repairkit.classroom.editions import as_bytes, read_source, student_edition
from repairkit.display import counted, listed
from repairkit.errors import DataError

_FOLDERS = ("book", "notebooks")


def root() -> Path:
    """The folder that holds ``book`` and ``notebooks``: inside an installed package, or else the checkout."""
    here = Path(__file__).resolve().parent
    for folder in (here / "bundled", here.parent.parent):
        if all((folder / name).is_dir() for name in _FOLDERS):
            return folder
    raise DataError("This copy of repairkit has no chapters or notebooks. Install it again.")


def sheet_paths() -> dict[str, Path]:
    """The source of each of the kit's sheets, by name and in teaching order."""
    paths = sorted((root() / "notebooks").glob("sheet_*.ipynb"))
    return {path.stem.split("_", 2)[2]: path for path in paths}


def chosen_sheets(wanted: Sequence[str]) -> dict[str, Path]:
    """The sources for some names of the kit's sheets or paths of notebooks; all the kit's if there are none."""
    bundled, chosen = sheet_paths(), dict[str, Path]()
    for each in wanted:
        path = bundled.get(each, Path(each).expanduser())
        if not (path.suffix == ".ipynb" and path.is_file()):
            raise DataError(
                f"There is no sheet {each!r}. Give an .ipynb file, or one of: {', '.join(bundled)}."
            )
        name = each if each in bundled else path.stem
        if any(other != path and (key == name or other.name == path.name) for key, other in chosen.items()):
            raise DataError(f"Two of the sheets are called {path.stem!r}. Rename one.")
        chosen[name] = path
    return chosen or bundled


def lab_files() -> dict[str, bytes]:
    """The chapters and notebooks by relative path, with each sheet in its student edition."""
    top, sheets, files = root(), set(sheet_paths().values()), {}
    for name in _FOLDERS:
        for folder, below, names in os.walk(top / name):
            below[:] = sorted(each for each in below if not each.startswith(("_", ".")))
            for path in (Path(folder, each) for each in sorted(names) if not each.startswith(("_", "."))):
                content = (
                    as_bytes(student_edition(read_source(path))) if path in sheets else path.read_bytes()
                )
                files[path.relative_to(top).as_posix()] = content
    return files


def _create(path: Path, content: bytes) -> bool:
    """Write a file unless its name is taken."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        file = path.open("xb")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(content)
    except BaseException:
        # Half a file would pass for someone's work, and never be replaced.
        path.unlink()
        raise
    return True


def add_files(folder: Path, files: Mapping[str, bytes]) -> str:
    """Write the files that ``folder`` lacks, touch no other, and say what was done."""
    if folder.exists() and not folder.is_dir():
        raise DataError(f"{str(folder)!r} is a file. Give the name of a folder.")
    added, differing = 0, []
    for name, content in files.items():
        path = folder / name
        try:
            if _create(path, content):
                added += 1
            elif not path.is_file() or path.read_bytes() != content:
                differing.append(name)
        except OSError as error:
            raise DataError(
                f"{str(path)!r} could not be written: {error.strerror or error}. Choose another folder."
            ) from None
    said = f"Added {counted(added, 'file')} to {folder}."
    if differing:
        said += (
            f"\nKept your own copy of {listed(differing)}. "
            "For a fresh copy of a file, rename yours and run this again."
        )
    return said
