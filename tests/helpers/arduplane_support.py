from gaingym.formats.tasks import load_task

CALM = dict.fromkeys(
    (
        *("wind_speed", "turbulence", "delay", "aero_spread"),
        *("airspeed_noise", "gyro_noise", "attitude_noise"),
    ),
    0,
)


def task_with(settings, name="arduplane", scenario=None, **files):
    """The task with some ArduPlane parameters changed, and then some scenario keys."""
    task = load_task(name, **files)
    return task.refitted(task.vehicle.with_settings(settings)).with_scenario(scenario or {})


def scored(trace, column):
    return trace[column][trace["scored"] == 1]
