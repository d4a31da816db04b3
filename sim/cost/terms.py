"""All terms of the cost: those of each module that is imported here."""

from types import ModuleType

from . import actuators, touchdown, tracking  # noqa: F401
from .term import KINDS, Term

_MODULES = [
    each for each in vars().values() if isinstance(each, ModuleType) and hasattr(each, "TERMS")
]
BY_KIND: dict[str, list[Term]] = {
    kind: [term for module in _MODULES for term in module.TERMS if term.channels == kind]
    for kind in KINDS
}
TERMS = {term.name: term for terms in BY_KIND.values() for term in terms}
# Where each term's total lies in its channels.
SLOTS = {term.name: slot for terms in BY_KIND.values() for slot, term in enumerate(terms)}
