"""The protocols that come with Flashbook."""

from pathlib import Path

from ...core.errors import InputError, closest

FOLDER = Path(__file__).parents[1] / "studies"


def bundled_names() -> list[str]:
    """The names that stand for a bundled protocol."""
    return sorted(path.stem for path in FOLDER.glob("*.yaml"))


def find_protocol(protocol: str | Path) -> Path:
    """The file that `protocol` names. A user's file comes before a bundled one."""
    if Path(protocol).is_file():
        return Path(protocol)
    if str(protocol) in bundled_names():
        return FOLDER / f"{protocol}.yaml"
    near = closest(str(protocol), bundled_names())
    offer = f'Did you mean "{near}"?' if near else f"The bundled ones are: {', '.join(bundled_names())}."
    raise InputError(f'"{protocol}" is neither a file nor a bundled protocol. {offer}')
