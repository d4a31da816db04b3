"""How kernels are compiled and cached.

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
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, register_jitable

from ..errors import GaingymError
from .records import Layout, address_of, dtype_of, view_at

if vars(numba.config)["DISABLE_JIT"]:
    raise GaingymError(
        "NUMBA_DISABLE_JIT is set, but the simulator runs only when it is compiled. Unset it"
    )

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# NaN and infinity keep their meaning, since divergence is detected by them. Kernels never
# allocate, so reference counting (_nrt) is off.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz"},
    "_nrt": False,
}


def _hash_of(files: Iterable[Path]) -> str:
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted({*files, *_PACKAGE.glob("plants/data/*.toml")}):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@functools.cache
def source_hash() -> str:
    """Of all code that decides an episode, so that two machines can tell that they agree."""
    folders = ("kernels", "controllers", "plants", "sim")
    return _hash_of(path for name in folders for path in _PACKAGE.glob(f"{name}/**/*.py"))


@functools.cache
def _imported_by(path: Path) -> frozenset[Path]:
    modules = []
    for dots, dotted, names in _RELATIVE_IMPORT.findall(path.read_text(encoding="utf-8")):
        source = path.parents[len(dots) - 1].joinpath(*dotted.split("."))
        modules += [source, *(source / name for name in re.findall(r"\w+", names))]
    files = (file for name in modules for file in (name.with_suffix(".py"), name / "__init__.py"))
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
    """Its own, and those of the kernels that it closes over."""
    held = (function, *(cell.cell_contents for cell in function.__closure__ or ()))
    return [each.__code__.co_filename for each in held if inspect.isfunction(each)]


def kernel(function: Function) -> Function:
    """A function for compiled code to call. Called from Python, it runs as it is written."""
    register_jitable(forceinline=True, **_OPTIONS)(function)
    return function


_cached: set[tuple[str, str]] = set()  # module and name


@contextlib.contextmanager
def _in_our_cache(function: Callable[..., Any]) -> Iterator[None]:
    _cached.add((function.__module__, function.__qualname__))
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = str(_cache_folder(*_source_files(function)))
    try:
        yield
    finally:
        config.CACHE_DIR = users_folder


def entry(function: Function) -> Function:
    """A compiled function for Python to call. It is cached on disk and releases the GIL."""
    with _in_our_cache(function):
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def _signature(layout: type) -> Any:
    return numba.void(numba.from_dtype(dtype_of(layout)))


@functools.cache
def callback(function: Callable[[Any], None], layout: type) -> Any:
    """One of our functions of one record, compiled and cached, with an `address` for `call`.

    A function passed by address needs no recompilation of its caller.
    """
    with global_compiler_lock, _in_our_cache(function):
        return numba.cfunc(_signature(layout), cache=True, **_OPTIONS)(function)


def users_callback(function: Callable[[Any], None], layout: type) -> Any:
    """The same for code that calls a user's functions, which may allocate and may be edited."""
    return numba.cfunc(_signature(layout), error_model="numpy")(function)


@intrinsic
def _call(_typing: Any, address: Any, record: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        function_type = ir.FunctionType(ir.VoidType(), [arguments[1].type])
        builder.call(builder.inttoptr(arguments[0], function_type.as_pointer()), [arguments[1]])

    return numba.void(address, record), generate


call = cast(Callable[[int, Any], None], _call)  # in a kernel: call(address, record)


def reader_of_followers(head: type, member: type[Layout]) -> Callable[[Any], list[Layout]]:
    """A kernel that gives the `count` records which follow a record in memory.

    So one callback serves any number of them.
    """
    start, dtype = dtype_of(head).itemsize, dtype_of(cast(type, member))

    def followers(record: Any) -> list[Layout]:
        first = address_of(record) + start
        return [view_at(member, first + i * dtype.itemsize) for i in range(record.count)]

    kind = numba.types.Array(numba.from_dtype(dtype), 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (record,), array = arguments, context.make_array(kind)(context, builder)
        count = context.get_getattr(*signature.args, "count")(
            context, builder, *signature.args, record, "count"
        )
        whole = ir.IntType(64)
        first = builder.gep(builder.bitcast(record, ir.IntType(8).as_pointer()), [whole(start)])
        data, size = builder.bitcast(first, array.data.type), whole(dtype.itemsize)
        context.populate_array(
            array, data=data, shape=[count], strides=[size], itemsize=size, meminfo=None
        )
        return array._getvalue()

    # Lowered in place, since a function that counts no references may not return an array.
    extending: Any = numba.extending
    extending.type_callable(followers)(lambda _context: lambda record: kind)
    extending.lower_builtin(followers, numba.types.Record)(generate)
    return followers


class _CompileNotice(event.Listener):
    """Says once why the first run is slow. numba runs its passes only on a cache miss."""

    said = False

    def on_start(self, event: Any) -> None:
        if not self.said and (event.data["module"], event.data["qualname"]) in _cached:
            self.said = True
            print(
                "Compiling the simulator, once; later runs load it from a cache.", file=sys.stderr
            )

    def on_end(self, event: Any) -> None:
        """Nothing to add."""


event.register("numba:run_pass", _CompileNotice())  # type: ignore[no-untyped-call]
