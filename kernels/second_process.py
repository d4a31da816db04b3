"""Compiling a large entry on two cores.

numba types a kernel and lowers it to LLVM's language, and then LLVM optimises it. Nothing needs the
optimised code until the entry is linked. So a second process optimises each kernel while this one
types the next. If that process fails, this one does its work, and the code is the same.
"""

# mypy: allow-untyped-calls

import contextlib
import os
import pickle
import subprocess
import sys
from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba.core.cgutils import normalize_ir_text
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from . import llvm_worker


class _Worker:
    """The second process. It ends with its input, and so cannot outlive this one for long."""

    current: "_Worker | None" = None  # numba's lock lets one thread compile at a time

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", llvm_worker.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
        self._numbers: dict[Any, int] = {}  # of the jobs, by their libraries
        self.bitcodes: dict[Any, bytes] = {}  # likewise, once they are collected

    def _reference_to(self, callee: Any) -> int | bytes:
        """A callee as the worker takes it: its job's number, or else its bitcode."""
        if callee in self._numbers:
            return self._numbers[callee]
        return bytes(callee._get_module_for_linking().as_bitcode())

    def send(self, library: "_DeferredLibrary") -> None:
        callees = [self._reference_to(callee) for callee in library.callees]
        self._numbers[library] = len(self._numbers)
        pipe: Any = self._process.stdin
        with contextlib.suppress(OSError, ValueError):  # it has failed, or has been collected
            pickle.dump((library.name, library.sources, callees), pipe)
            pipe.flush()

    def collect(self) -> None:
        """Wait for all jobs. It takes no more after that."""
        if self._process.returncode is not None:
            return
        output, _ = self._process.communicate()
        with contextlib.suppress(Exception):  # a worker that failed may have written anything
            self.bitcodes = dict(zip(self._numbers, pickle.loads(output), strict=False))

    def stop(self) -> None:
        self._process.kill()
        with contextlib.suppress(OSError), self._process:
            pass  # leaving it closes the pipes, and waits


class _DeferredLibrary(JITCodeLibrary):
    """A kernel's code while the worker has it. It is linked into its callers, but never loaded."""

    def __init__(self, codegen: Any, name: str, worker: _Worker) -> None:
        super().__init__(codegen, name)
        self._worker = worker
        self.sources: list[str] = []

    @property
    def callees(self) -> list[Any]:
        return list(dict.fromkeys(self._linking_libraries))

    def add_ir_module(self, ir_module: Any) -> None:
        self.sources.append(normalize_ir_text(str(ir_module)))

    def finalize(self) -> None:
        self._finalized = True
        self._worker.send(self)

    def _get_module_for_linking(self) -> Any:
        if self._shared_module is None:
            self._shared_module = self._optimised()
        return self._shared_module

    def _optimised(self) -> Any:
        self._worker.collect()
        if self in self._worker.bitcodes:
            return llvm.parse_bitcode(self._worker.bitcodes[self])
        callees = [callee._get_module_for_linking() for callee in self.callees]
        return llvm_worker.optimised(self.name, self.sources, callees)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Where numba would hand loaded code its Python objects. Kernels use none."""
        return SimpleNamespace(set_env=lambda _name, _environment: None)


class KernelCompiler(Compiler):
    """numba's compiler, which leaves LLVM's part to the worker if there is one."""

    def define_pipelines(self) -> Any:
        if _Worker.current:
            codegen = self.state.targetctx.codegen()
            name = self.state.func_id.func_qualname
            self.state.library = _DeferredLibrary(codegen, name, _Worker.current)
        return super().define_pipelines()


class LargeEntryCompiler(Compiler):
    """numba's compiler, with a worker for as long as it runs. It runs only on a cache miss."""

    def compile_extra(self, func: Any) -> Any:
        try:
            worker = _Worker()
        except (OSError, TypeError):  # no process can be started, or Python has no known path
            return super().compile_extra(func)
        _Worker.current = worker
        try:
            return super().compile_extra(func)
        finally:
            _Worker.current = None
            worker.stop()
