"""Measures a table of the docs, and stores it for `make tables`.

    python benchmarks/results.py TABLE
    python benchmarks/results.py robots FILE ...

WORKERS=1 in the environment keeps it to one thread. Several tables may run at once. Searches stay
in runs/results, and are reused until the package, its data or a library changes.
"""

import sys

from pages.measured import measured
from result_tables.aircraft import arduplane, fixed_wing, headline
from result_tables.arm_policy import arm_policy
from result_tables.learners import learners
from result_tables.loads import loads
from result_tables.paper import paper
from result_tables.plants import plants, quadrotor_position, robots
from result_tables.samplers import samplers
from result_tables.searches import search
from stored import store, store_table

TABLES = (
    headline,
    fixed_wing,
    arduplane,
    plants,
    quadrotor_position,
    robots,
    loads,
    samplers,
    paper,
    arm_policy,
    learners,
)


def main(name="", *files):
    tables = {table.__name__: table for table in TABLES}
    if name not in tables or bool(files) != (name == "robots"):
        sys.exit(f"{__doc__}\nTABLE is one of {', '.join(tables)}.")
    command = f"python benchmarks/results.py {name}"
    if files:
        command += " FILE ..."
    store_table(name, *tables[name](*files), command)
    if name == "headline":
        store("verdict", command, printed=search("fixed-wing")["verdict"])
    print(measured(name))


if __name__ == "__main__":
    main(*sys.argv[1:])
