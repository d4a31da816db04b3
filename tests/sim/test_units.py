"""No unit of the output, the input or time changes a result."""

import control
import numpy as np
import pytest

import gaingym

pytestmark = pytest.mark.usefixtures("own_tasks")
FEW = {"validation_scenarios": 8, "test_scenarios": 8}
# The numerator, the denominator, the limits, the duration, dt and the dead time.
LOOPS = {
    "speed": ([0.2], [0.1, 1], (-12, 12), 2.0, 0.005, 0.0),
    "motor": ([20], [0.1, 1, 0], (-12, 12), 1.0, 0.002, 0.0),
    "oven": ([0.008], [120, 1], (0, 300), 900.0, 2.0, 20.0),
}


def register(loop, output=1.0, command=1.0, time=1.0):
    """The loop, with each quantity's numbers multiplied by its factor."""
    numerator, denominator, (low, high), duration, dt, delay = LOOPS[loop]
    stretch = time ** np.arange(len(denominator))[::-1]
    times = np.linspace(0, duration, 41)
    path = 0.5 - 0.5 * np.cos(4 * times) if loop == "speed" else times > 0.1 * duration
    np.savetxt("path.csv", np.column_stack([time * times, output * path]))
    gaingym.register_task(
        loop,
        system=control.tf(np.multiply(numerator, output / command), stretch * denominator),
        reference="path.csv",
        limits={"low": command * low, "high": command * high},
        dt=time * dt,
        delay=time * delay,
    )
    return loop


def factors(seed):
    """Up to 1,000 each way. The first eight seeds give the corners."""
    if seed < 8:
        return [1e3 if seed >> bit & 1 else 1e-3 for bit in range(3)]
    return 10 ** np.random.default_rng(seed).uniform(-3, 3, 3)


@pytest.mark.parametrize("loop", LOOPS)
def test_the_guess_and_the_default_add_ons_fly_alike_in_any_units(loop):
    unscaled = gaingym.simulate(register(loop), controller="pid")
    for seed in range(12):
        output, command, time = factors(seed)
        pid = gaingym.simulate(register(loop, output, command, time), controller="pid")
        assert pid.errors["q1"] / output == pytest.approx(unscaled.errors["q1"], rel=0.02), seed
        assert pid.cost == pytest.approx(unscaled.cost, rel=0.005), seed
        for law in ("boundary-layer", "aismc"):
            cost = gaingym.simulate(loop, controller=law).cost
            assert cost == pytest.approx(pid.cost, rel=0.02), (seed, law)


# An add-on's search takes another path in other units, and ends as far off as with another seed.
@pytest.mark.parametrize(
    ("loop", "params", "trials", "spread"), [("oven", "pid", 240, 0.02), ("speed", None, 600, 0.06)]
)
def test_a_search_gains_as_much_in_any_units(loop, params, trials, spread):
    def ratio(*factors):
        result = gaingym.tune(register(loop, *factors), trials, params, workers=1, **FEW)
        return result.test.row("tuned")["ratio"]

    unscaled = ratio()
    assert unscaled < 0.95
    for seed in (4, 9):
        assert ratio(*factors(seed)) == pytest.approx(unscaled, abs=spread), seed
