"""The verdict that follows gains out of their run's folder: the search's, then the firmware's."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .files import PathLike, read_json
from .gains import PRESETS, RESULT_FILE, gains_path, read_gains_file

VERIFICATION_FILE = "verify.json"  # in a run folder


def _stored(path: Path) -> dict[str, Any]:
    return read_json(path) if path.is_file() else {}


def _are_same(stored: object, gains: Mapping[str, Any]) -> bool:
    """Whether what a JSON file stored is just these gains, in any letter case."""

    def in_lower_case(values: Mapping[str, Any]) -> dict[str, Any]:
        return {name.lower(): value for name, value in values.items()}

    return isinstance(stored, dict) and in_lower_case(stored) == in_lower_case(gains)


def result_of(source: PathLike) -> dict[str, Any]:
    """The result of the run whose folder, gains file or policy this is; empty once it is edited."""
    path = gains_path(source)
    result = _stored(path.parent / RESULT_FILE)
    if isinstance(result.get("gains"), dict) and path.suffix == ".toml":
        applies = _are_same(result["gains"], read_gains_file(path).values)
    else:
        applies = path.suffix == ".npz" or Path(source).is_dir()
    return result if applies else {}


def firmware_verdict(source: PathLike) -> str:
    """What `verify` last found in the run's folder, if it flew just these gains."""
    path = gains_path(source)
    if path.suffix != ".toml" or not path.is_file():
        return ""
    gains = read_gains_file(path)
    found = _stored(path.parent / gains.run / VERIFICATION_FILE)
    if "search" in found:
        flown = found["search"].get("gains")
    elif found.get("confirmed"):
        return ""  # release 0.2.0 confirmed by the mean cost alone, also gains that oscillate
    else:
        flown = found.get("gains", {}).get("tuned")
    if not _are_same(flown, gains.values):
        return ""
    return str(found.get("verdict", ""))


def verdict_of(source: PathLike) -> str:
    """The search's verdict on these gains or this policy, then the firmware's; empty if none."""
    if source in PRESETS:
        return ""
    verdicts = (str(result_of(source).get("verdict", "")), firmware_verdict(source))
    return "\n".join(filter(None, verdicts))


def heading_lines(verdict: str, warnings: Iterable[str]) -> list[str]:
    """The top of an exported file: the verdict, then any warnings that are not already in it."""
    lines = [*verdict.splitlines(), *(f"Warning: {warning}" for warning in warnings)]
    return list(dict.fromkeys(lines))
