"""Mend builds of OpenFOAM in which every function object aborts with an error on stream "sha1".

OpenFOAM takes a checksum of each function object's settings, through a stream buffer that has no
`overflow` of its own. Newer C++ compilers send single characters that way, the standard buffer's
`overflow` refuses them, and OpenFOAM stops. Debian 13 and Ubuntu 24.04 ship such builds.

A private copy of libOpenFOAM.so imports the standard buffer's `sync` under that name instead, which
does nothing and reports success. Single characters then stay out of the checksum, whose one use
here is to notice settings edited during a run. No instruction changes, so no number does, and
neither a compiler nor root is needed.
"""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from patflow.files import replacing

LIBRARY = "libOpenFOAM.so"
_BUFFER = b"\0_ZNSt15basic_streambufIcSt11char_traitsIcEE"  # std::streambuf, as the linker names it
_REFUSES = _BUFFER + b"8overflowEi\0"
_ACCEPTS = (_BUFFER + b"4syncEv").ljust(len(_REFUSES), b"\0")


def core_library(variables: Mapping[str, str]) -> Path | None:
    """The libOpenFOAM.so that OpenFOAM loads in this environment. A solver may be a script."""
    ldd = shutil.which("ldd")
    for name in ("simpleFoam", "postProcess"):
        if ldd and (program := shutil.which(name, path=variables.get("PATH"))):
            listing = subprocess.run([ldd, program], env=variables, capture_output=True).stdout
            if found := re.search(rf"{re.escape(LIBRARY)} => (/.*) \(0x", os.fsdecode(listing)):
                return Path(found[1])
    return None


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="patflow-")


def cache_folder(library: Path) -> Path:
    """A folder for this very build; one that lasts as long as the process if home is read-only."""
    facts = library.stat()
    folder = user_cache_path("patflow") / f"openfoam-{facts.st_size}-{facts.st_mtime_ns}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(_scratch().name)
    return folder if os.access(folder, os.W_OK) else Path(_scratch().name)


def write_repaired(library: Path, folder: Path) -> None:
    with replacing(folder / LIBRARY) as scratch:
        scratch.write_bytes(library.read_bytes().replace(_REFUSES, _ACCEPTS))


def loading_from(folder: Path, variables: Mapping[str, str]) -> dict[str, str]:
    """The environment in which the folder's library comes before the installed one."""
    folders = filter(None, [str(folder), variables.get("LD_LIBRARY_PATH")])
    return {**variables, "LD_LIBRARY_PATH": os.pathsep.join(folders)}
