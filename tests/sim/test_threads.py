import multiprocessing
import threading
import time

import pytest
from support import run_script

from gaingym.sim.threads import map_on_threads


def on_three_threads(_=None):
    """It would time out on fewer."""
    together = threading.Barrier(3, timeout=30)
    return sorted(map_on_threads(lambda _: together.wait(), range(3), 3))


def test_results_keep_the_order_of_their_jobs():
    def square(number):
        time.sleep(0.001 * (number % 3))
        return number**2

    assert map_on_threads(square, range(30), 4) == [number**2 for number in range(30)]
    assert map_on_threads(square, [], 4) == []


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_a_forked_child_gets_threads_of_its_own():
    assert on_three_threads() == [0, 1, 2]
    with multiprocessing.get_context("fork").Pool(1) as child:
        assert child.map_async(on_three_threads, [0]).get(60) == [[0, 1, 2]]


@pytest.mark.parametrize("in_the_caller", [True, False])
def test_an_error_on_any_thread_is_raised_and_ends_the_work(in_the_caller):
    caller, begun = threading.current_thread(), []

    def job(number):
        begun.append(number)
        if (threading.current_thread() is caller) == in_the_caller:
            raise ValueError("no good")
        time.sleep(0.01)

    with pytest.raises(ValueError, match="no good"):
        map_on_threads(job, range(1000), 2)
    assert len(begun) < 1000


def test_a_threaded_vector_env_steps_on_in_a_forked_child():
    printed = run_script("""
import multiprocessing
import gymnasium as gym, numpy as np

env = gym.make_vec("gaingym:gaingym/Rover-v0", 16, workers=2, action_period=1.0)
actions = np.zeros(env.action_space.shape, np.float32)
env.reset(seed=0)
env.step(actions)
assert env.fleet.threads == 2

def step():
    return env.step(actions)[1]

with multiprocessing.get_context("fork").Pool(1) as pool:
    print((pool.apply_async(step).get(20) == step()).all())
""")
    assert printed.stdout == "True\n"
