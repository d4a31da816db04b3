"""Where compiled code is kept.

numba checks a cached function against its own file alone, so an edited callee would leave stale
code. So a function's cache lives in a folder named for the hash of all that its file imports.
"""

import atexit
import contextlib
import functools
import hashlib
import inspect
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import event

_PACKAGE = Path(__file__).parents[1]
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

_cached_functions: set[tuple[str, str]] = set()  # module and name


def _hash_of(files: Iterable[Path]) -> str:
    """A hash of these files, the plants' data and numba's version."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted({*files, *_PACKAGE.glob("plants/data/*.toml")}):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@functools.cache
def source_hash() -> str:
    """A hash of all code that decides an episode, so that two machines can tell that they agree."""
    folders = ("kernels", "controllers", "plants", "sim")
    return _hash_of(path for name in folders for path in _PACKAGE.glob(f"{name}/**/*.py"))


@functools.cache
def _imported_by(path: Path) -> frozenset[Path]:
    """The files of this package that a file imports itself."""
    modules = []
    for dots, dotted, names in _RELATIVE_IMPORT.findall(path.read_text(encoding="utf-8")):
        source = path.parents[len(dots) - 1].joinpath(*dotted.split("."))
        modules.append(source)
        modules += [source / name for name in re.findall(r"\w+", names)]  # each may be a module
    files = [module.with_suffix(".py") for module in modules]
    files += [module / "__init__.py" for module in modules]
    return frozenset(file for file in files if file.is_file())


def _with_all_imports(path: Path) -> set[Path]:
    found: set[Path] = set()
    new = {path}
    while new:
        found |= new
        new = {imported for file in new for imported in _imported_by(file)} - found
    return found


@functools.cache
def _cache_root() -> Path:
    """The first writable of $NUMBA_CACHE_DIR and the user's cache, else one for this process."""
    roots = (os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("XDG_CACHE_HOME"), "~/.cache")
    for root in filter(None, roots):
        with contextlib.suppress(OSError, RuntimeError):
            folder = Path(root).expanduser() / "gaingym"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    private = tempfile.mkdtemp(prefix="gaingym-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


@functools.cache
def _cache_folder(*source_files: str) -> Path:
    files = (file for source in source_files for file in _with_all_imports(Path(source)))
    return _cache_root() / _hash_of(files)


def _source_files(function: Callable[..., Any]) -> list[str]:
    """The files of a function and of the kernels that it closes over."""
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    functions = filter(inspect.isfunction, [function, *enclosed])
    return [each.__code__.co_filename for each in functions]


@contextlib.contextmanager
def in_our_cache(function: Callable[..., Any]) -> Iterator[None]:
    """Point numba at the function's own cache folder, while it is being decorated."""
    _cached_functions.add((function.__module__, function.__qualname__))
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = str(_cache_folder(*_source_files(function)))
    try:
        yield
    finally:
        config.CACHE_DIR = users_folder


class _CompileNotice(event.Listener):
    """Says once why the first run is slow. numba runs its passes only on a cache miss."""

    said = False

    def on_start(self, event: Any) -> None:
        function = (event.data["module"], event.data["qualname"])
        if function in _cached_functions and not self.said:
            self.said = True
            print(
                "Compiling the simulator, once; later runs load it from a cache.", file=sys.stderr
            )

    def on_end(self, event: Any) -> None:
        """Nothing to add."""


event.register("numba:run_pass", _CompileNotice())  # type: ignore[no-untyped-call]
