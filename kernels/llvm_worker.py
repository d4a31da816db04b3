"""A program that does LLVM's part in compiling kernels, for `second_process.py`.

It reads pickled jobs from the process that started it, until its input ends. Then it writes every
job's bitcode, and exits. It imports nothing of gaingym, so that it starts quickly.
"""

import pickle
import sys
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from llvmlite import binding as llvm
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target


def optimised(name: str, sources: Iterable[str], callees: Iterable[Any]) -> Any:
    """The LLVM module that numba gives a kernel's callers, made by numba's own steps.

    Those include machine code that never runs. Making it changes the module, and without it
    results would differ in their last bits.
    """
    with global_compiler_lock:
        library = cpu_target.target_context.codegen().create_library(name)
        for source in sources:
            library.add_llvm_module(llvm.parse_assembly(source))
        for callee in callees:
            library._final_module.link_in(callee, preserve=True)
        library.finalize()
        return library._get_module_for_linking()


def main() -> None:
    modules: list[Any] = []

    def module_of(callee: int | bytes) -> Any:
        """A callee's module, from an earlier job's number or from bitcode."""
        if isinstance(callee, int):
            return modules[callee]
        return llvm.parse_bitcode(callee)

    def work(name: str, sources: list[str], callees: list[int | bytes]) -> None:
        modules.append(optimised(name, sources, map(module_of, callees)))

    jobs = []
    with ThreadPoolExecutor(1) as thread:  # so that the sender never waits for a job to end
        while sys.stdin.buffer.peek():  # type: ignore[union-attr]
            jobs.append(thread.submit(work, *pickle.load(sys.stdin.buffer)))
    for job in jobs:
        job.result()  # raises its error
    pickle.dump([module.as_bitcode() for module in modules], sys.stdout.buffer)


if __name__ == "__main__":
    main()
