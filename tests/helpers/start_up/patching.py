"""Changes modules as they are imported, so that a process imports no more than it would."""

import importlib.util
import sys


class _PatchOnImport:
    def __init__(self, patches):
        self._patches = dict(patches)

    def find_spec(self, name, path=None, target=None):
        patch = self._patches.pop(name, None)
        if patch is None:
            return None
        spec = importlib.util.find_spec(name)
        if spec is None:
            return None
        execute = spec.loader.exec_module

        def execute_and_patch(module):
            execute(module)
            patch(module)

        spec.loader.exec_module = execute_and_patch
        return spec


def patch_on_import(patches):
    """`patches` maps a module's name to a function that changes the module."""
    sys.meta_path.insert(0, _PatchOnImport(patches))


def replacing(**values):
    """A patch that replaces attributes. It fails if one has been renamed."""

    def patch(module):
        for name, value in values.items():
            assert hasattr(module, name), f"{module.__name__} has no {name}"
            setattr(module, name, value)

    return patch
