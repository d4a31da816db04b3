"""The figures of searches, as the cells of a table.

`runs` are summaries of searches. `whose` is "tuned" for their results, and "pid" for base PID.
"""

UNSOUND = " †"


def ratio(run, whose="tuned"):
    return run["test"][whose]["cost"] / run["test"]["pid"]["cost"]


def is_sound(run, whose="tuned"):
    if whose in ("tuned", "policy"):
        return run["sound"]
    return run["keeps_margins"][whose] and not _failed_checks(run, whose)


def mark(run, whose="tuned"):
    return "" if is_sound(run, whose) else UNSOUND


def costs(runs, whose="tuned"):
    return ", ".join(f"{ratio(run, whose):.3f}{mark(run, whose)}" for run in runs)


def milliseconds(seconds):
    return f"{1000 * seconds:.3g} ms"


def delay_and_gain(delay, gain):
    return f"{milliseconds(delay)}, × {gain:.2f}"


def least_margins(runs, whose="tuned"):
    delay = min(run["margins"][whose]["delay"] for run in runs)
    gain = min(run["margins"][whose]["gain"] for run in runs)
    return delay_and_gain(delay, gain)


def _failed_checks(run, whose):
    return [name for name, check in run["checks"][whose].items() if not check["passed"]]


def failed_checks(run, whose):
    return ", ".join(_failed_checks(run, whose)) or "none"
