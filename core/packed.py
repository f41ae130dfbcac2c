"""Tables that are compressed: .gz, .bz2, .xz, or a .zip of one table. Each opens as the plain file would."""

import bz2
import contextlib
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from .errors import InputError
from .patience import open_patiently

PROBE_BYTES, MOST_UNPACKED_BYTES = 2**21, 2**27
"""To estimate a size, so many stored bytes are unpacked, unless they give more than the second number."""
_TABLES = (".csv", ".tsv", ".txt")


def _files_in(archive: zipfile.ZipFile) -> list[str]:
    """An archive's files, without the hidden ones that macOS adds."""
    return [name for name in archive.namelist() if not name.endswith("/") and not Path(name).name.startswith(".")]


def _only_file(file: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(file)
    names = _files_in(archive)
    if len(names) != 1:
        raise InputError(f"{file.name} holds {len(names)} files. Unpack it, and give the folder or one of its files.")
    return archive.open(names[0])


_UNPACKERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open, ".zip": _only_file}
PACKED_ENDINGS = tuple(_UNPACKERS)


def plain_path(path: Path) -> Path:
    """The name that a file would have without compression: a.csv for a.csv.gz, and for an a.zip of one CSV file."""
    if path.suffix.lower() not in _UNPACKERS:
        return path
    if path.suffix.lower() != ".zip":
        return path.with_suffix("")
    with (
        contextlib.suppress(zipfile.BadZipFile, OSError, ValueError, NotImplementedError),
        zipfile.ZipFile(path) as file,
    ):
        names = _files_in(file)
        if len(names) == 1 and (ending := Path(names[0]).suffix).lower() in _TABLES:
            return path.with_name(path.stem.removesuffix(ending) + ending)
    return path.with_suffix("")


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
    """The file as it is stored, and its content."""
    unpacker = _UNPACKERS.get(path.suffix.lower())
    with open_patiently(path) as stored:
        if not unpacker:
            yield stored, stored
            return
        try:
            with unpacker(stored) as content:
                yield stored, content
        except InputError:
            raise
        except (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            raise InputError(
                f"{path} cannot be unpacked. It is cut short, damaged or locked with a password, or it is no "
                f"{path.suffix} file. Copy it again from its source, or give the unpacked file."
            ) from error


@contextlib.contextmanager
def open_unpacked(path: Path) -> Iterator[IO[bytes]]:
    """Open a file's bytes, without any compression. Damage to the compression raises an `InputError`."""
    with _opened(path) as (_, content):
        yield content


def unpacked_size(path: Path) -> int:
    """A file's bytes without compression. For a large compressed file, this is an estimate from its start."""
    if path.suffix.lower() not in _UNPACKERS:
        return path.stat().st_size
    with _opened(path) as (stored, content):
        count = 0
        while piece := content.read(2**20):
            count += len(piece)
            if stored.tell() >= PROBE_BYTES or count >= MOST_UNPACKED_BYTES:
                return count * path.stat().st_size // stored.tell()
        return count
