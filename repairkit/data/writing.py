"""Writing a file all at once, and never over the log it was made from."""

import os
import secrets
import shutil
from pathlib import Path

from repairkit.data.fleet import Fleet, history_of, inputs_of
from repairkit.data.tidy_text import tidy_text
from repairkit.errors import DataError


def tidy_csv(fleet: Fleet) -> str:
    """The fleet as CSV text that is safe to open in a spreadsheet and reads back to the same fleet."""
    return tidy_text(history_of(fleet), fleet.unit, fleet.simulated)


def check_output(path: str | os.PathLike[str], *, fleet: Fleet | None = None) -> Path:
    """Refuse a path that cannot be written, or that is the file ``fleet`` was read from.

    Call it before long work, so that a slip in the path costs nothing.
    """
    name = os.fspath(path)
    try:
        target = Path(os.path.realpath(os.path.expanduser(name)))
        if target.is_dir():
            raise DataError(f"{name!r} is a folder. Give the name of a file to write.")
        if not target.parent.is_dir():
            raise DataError(f"The folder of {name!r} does not exist. Create it, or choose another path.")
        if target.exists():
            inputs = () if fleet is None else inputs_of(fleet)
            if any(os.path.exists(each) and target.samefile(each) for each in inputs):
                raise DataError(f"{name!r} is the log that was read. Choose another name for the output.")
            if not target.is_file():
                raise DataError(f"{name!r} is not an ordinary file. Choose another name for the output.")
        if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
            raise DataError(f"There is no permission to write {name!r}. Choose another path.")
    except OSError as error:
        raise _unwritable(name, error) from None
    return target


def write_atomically(
    path: str | os.PathLike[str], content: str | bytes, *, fleet: Fleet | None = None
) -> Path:
    """Write ``content`` (text as UTF-8), so that ``path`` holds either all of it or what it held before."""
    target = check_output(path, fleet=fleet)
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    # Beside the target, since a rename is atomic only within one file system.
    draft = target.with_name(f".repairkit-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise _unwritable(os.fspath(path), error) from None
    finally:
        draft.unlink(missing_ok=True)
    return Path(path)


def _unwritable(name: str, error: OSError) -> DataError:
    return DataError(
        f"{name!r} could not be written: {error.strerror or error}. "
        "Close any program that has it open, or choose another path."
    )
