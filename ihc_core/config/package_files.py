"""Finds the shipped configuration and models, in a checkout or any kind of installation."""

from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from ihc_core.errors import InputError, unknown


@cache
def share() -> Path:
    """The folder that holds config/, resource/, launch/ and msg/."""
    here = Path(__file__).resolve().parent
    for folder in (here.parents[1], *(parent / "share" / "ihc" for parent in here.parents)):
        if (folder / "config" / "ihc.yaml").is_file():
            return folder
    raise InputError(f"no share/ihc folder above {here}: install the package again")


def shipped_names(folder: str, suffix: str) -> list[str]:
    return sorted(path.stem for path in (share() / folder).glob(f"*{suffix}"))


def shipped_or_own(name: str, folder: str, suffix: str, what: str) -> Path:
    """A bare name means a shipped file; anything with a dot or a slash is the user's path."""
    path = Path(name).expanduser()
    if path.suffix or len(path.parts) > 1:
        if not path.is_file():
            raise InputError(f"{what} {name}: no such file")
        return path
    path = share() / folder / f"{name.lower()}{suffix}"
    if not path.is_file():
        raise unknown(what, name, shipped_names(folder, suffix))
    return path


def version() -> str:
    return str(ElementTree.parse(share() / "package.xml").findtext("version"))
