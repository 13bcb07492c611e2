"""Write a file whole or not at all."""

import os
import secrets
import shutil
import stat
from pathlib import Path

from diagmeasures.core.errors import OptionError, listing, quoted
from diagmeasures.report.formats import BY_EXTENSION

DOCUMENTS = tuple(extension for extension, x in BY_EXTENSION.items() if not x.is_picture)
PICTURES = tuple(extension for extension, x in BY_EXTENSION.items() if x.is_picture)


def destination(
    path: str | os.PathLike[str], allowed: tuple[str, ...], source: Path | None
) -> Path:
    """Return the path, once it is known to have an allowed extension and to be free to write.

    `source` is the input file, which is never overwritten.
    """
    if not isinstance(path, str | os.PathLike):
        raise OptionError(
            f"Give the path of the file to save, such as 'report.html', not {path!r}."
        )
    target = Path(os.path.expanduser(os.fsdecode(path)))
    if target.suffix.lower() not in allowed:
        endings = listing(allowed, most=20, joiner="or")
        raise OptionError(
            f"The format of {target} is not clear from its name.", f"End the name in {endings}."
        )
    try:
        _require_free(target, source)
    except OptionError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise OptionError(
            f"{quoted(target)} cannot be written: {reason}.", "Choose another name."
        ) from None
    return target


def _require_free(target: Path, source: Path | None) -> None:
    """Refuse a target that must not be replaced.

    Replacing a file needs only its folder to be writable, so its own protection is checked here.
    """
    if not target.parent.is_dir():
        raise OptionError(
            f"There is no folder {target.parent} to save in.", "Create it, or choose another."
        )
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        return
    if source is not None and source.exists() and target.samefile(source):
        raise OptionError(
            f"{target} is the input file, which is never overwritten.", "Choose another name."
        )
    if not stat.S_ISREG(mode):
        raise OptionError(f"{target} is a folder or a device, not a file.", "Choose another name.")
    effective = os.access in os.supports_effective_ids
    if not mode & 0o222 or not os.access(target, os.W_OK, effective_ids=effective):
        raise OptionError(
            f"{target} is write-protected, and was left as it is.",
            "Choose another name, or make it writable.",
        )


def write(target: Path, content: bytes) -> None:
    """Write a draft beside the target and then move it there, so that no half file is left."""
    target = target.resolve()  # through a link, not over it
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        draft.write_bytes(content)
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
