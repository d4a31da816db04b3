"""All terms of the cost."""

from . import actuators, touchdown, tracking
from .term import KINDS

TERMS = {term.name: term for module in (tracking, actuators, touchdown) for term in module.TERMS}
BY_KIND = {kind: [term for term in TERMS.values() if term.channels == kind] for kind in KINDS}
# Where each term's total lies in its channels.
SLOTS = {term.name: slot for terms in BY_KIND.values() for slot, term in enumerate(terms)}
