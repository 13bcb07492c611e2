"""Write a file whole or not at all."""

import os
import secrets
import shutil
from pathlib import Path

from diagmeasures.core.errors import OptionError, listing

DOCUMENTS = (".html", ".htm", ".md", ".tex", ".csv", ".xlsx", ".json")
PICTURES = (".png", ".svg", ".pdf")


def destination(
    path: str | os.PathLike[str], allowed: tuple[str, ...], source: Path | None
) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise OptionError(
            f"Give the path of the file to save, such as 'report.html', not {path!r}."
        )
    target = Path(path).expanduser()
    if target.suffix.lower() not in allowed:
        endings = listing(allowed, most=20, joiner="or")
        raise OptionError(
            f"The format of {target} is not clear from its name. End the name in {endings}."
        )
    if not target.parent.is_dir():
        raise OptionError(
            f"There is no folder {target.parent} to save in. Create it, or choose another."
        )
    if source is not None and target.exists() and source.exists() and target.samefile(source):
        raise OptionError(
            f"{target} is the input file, which is never overwritten. Choose another name."
        )
    return target


def write(target: Path, content: bytes) -> None:
    target = target.resolve()  # through a link, not over it
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        draft.write_bytes(content)
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
