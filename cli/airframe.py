"""`gaingym airframe`."""

from typing import Annotated, Any

from typer import Argument, Option

from . import options
from .output import print_json, print_table


def _mode_row(mode: dict[str, Any]) -> tuple[str, str, str]:
    eigenvalue = f"{mode['real']:.3f}"
    if mode["imaginary"]:
        eigenvalue += f" ± {mode['imaginary']:.3f}j"
    remark = "unstable" if mode["real"] > 0 else ""
    return mode["name"], eigenvalue, remark


def _print_facts(facts: dict[str, Any]) -> None:
    print(
        f"{facts['name']}: {facts['mass']:g} kg. It stalls at {facts['stall_speed']:.1f} m/s, and "
        f"its top speed is {facts['top_speed']:.1f} m/s."
    )
    units = {"airspeed": "m/s", "throttle": "0 to 1"}
    trim = [
        (name, f"{value:z.4f}", units.get(name, "rad")) for name, value in facts["trim"].items()
    ]
    print_table(("level trim", "", ""), trim, left=(0, 2))
    modes = [_mode_row(mode) for mode in facts["modes"]]
    print_table(("mode", "eigenvalue (1/s)", ""), modes)
    model = [(name, f"{value:.4f}") for name, value in facts["longitudinal_model"].items()]
    print_table(("low-order model", "SI"), model)


def airframe(
    source: Annotated[
        str | None,
        Argument(
            metavar="NAME_OR_FILE",
            help=(
                "sitl-plane, aerosonde, x8 or an airframe file; with --template, the file to write."
            ),
        ),
    ] = None,
    template: Annotated[
        bool, Option("--template", help="Write a commented file to start from, or print it.")
    ] = False,
    airspeed: Annotated[
        float | None, Option(help="Trim at this speed, m/s.  [default: cruise]")
    ] = None,
    force: options.ForceFlag = False,
    as_json: options.JsonFlag = False,
) -> None:
    """Show an airframe's trim, stall and top speed, and modes."""
    from ..formats.airframes import TEMPLATE, load_vehicle
    from ..formats.files import errors_in, read_text, refuse_existing, write_file
    from ..plants.catalogue import AIRFRAMES

    if template and source in (None, *AIRFRAMES):
        built_in = TEMPLATE.with_stem(source) if source else TEMPLATE
        print(read_text(built_in), end="")
    elif template and source:
        refuse_existing(source, force)
        write_file(source, read_text(TEMPLATE))
        print(f"Wrote {source}. Edit it, then check it with: gaingym airframe {source}")
    else:
        vehicle = load_vehicle(source or AIRFRAMES[0])
        with errors_in(source or vehicle.name):
            facts = vehicle.facts(airspeed)
        if as_json:
            print_json(facts)
        else:
            _print_facts(facts)
