"""Gains as a C header."""

import json
from pathlib import Path

from support import run


def test_a_header_has_distinct_macros_and_valid_numbers(cli):
    values = {"θ.Lambda": 1.0, "φ.Lambda": 2.0, "θ.lambda1": 1e300, "φ.lambda1": 1e-300}
    values |= {"a_b.sigma": 3.0, "a_b.mu": 0.0, "ß.sigma": 4.0, "ss.sigma": 5.0, "u00df.sigma": 6.0}
    lines = [f"{json.dumps(name)} = {value}" for name, value in values.items()]
    Path("g.toml").write_text("\n".join(lines))
    cli("export", "g.toml", "--to", "gains.h")
    header = Path("gains.h").read_text().splitlines()
    macros = [line.split()[1] for line in header if line.startswith("#define")]
    prints = "".join(f'printf("%g ", (double) {macro});' for macro in macros)
    Path("main.c").write_text(
        f'#include <stdio.h>\n#include "gains.h"\nint main(void) {{ {prints} return 0; }}\n'
    )
    run("cc", "-std=c99", "-pedantic", "-Wall", "-Werror", "main.c", "-o", "main")
    assert [*map(float, run("./main").stdout.split())] == [*values.values()]
    assert "GAINGYM_A_B_SIGMA" in macros
