"""An error in a user's function reaches the user, also from another process."""

import pickle
from multiprocessing.reduction import ForkingPickler

import pytest
from support import run_script

import gaingym
from gaingym.kernels.users import named_error


class Picky(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")
        self.handle = lambda: first  # which cannot be pickled


def local_error():
    class Local(KeyError):
        pass

    return Local("gone")


@pytest.mark.parametrize("error", [KeyError("k"), OSError(2, "no"), Picky(1, 2), local_error()])
def test_a_users_error_and_its_class_cross_processes(error):
    named = named_error("the plant", error)
    assert isinstance(named, type(error))
    kind, copy = pickle.loads(ForkingPickler.dumps((type(named), named)))
    for arrived in (copy, kind(copy)):
        assert isinstance(arrived, gaingym.GaingymError)
        assert str(arrived) == str(named)
        assert isinstance(arrived, type(error)) == (type(error).__name__ != "Local")


def test_an_error_in_a_users_plant_reaches_the_caller_of_async_vector_env():
    source = """
import signal
import gymnasium as gym, numpy as np, gaingym

broken = []

def acceleration(q, qd, u):
    return u - qd + broken[1] if broken else u - qd

class Breaking(gym.Wrapper):
    def step(self, action):
        broken.append(0)
        return super().step(action)

name = gaingym.register_task(
    "buggy", acceleration=acceleration, reference=lambda t: np.ones(1), limits=9, duration=0.1
)
envs = gym.vector.AsyncVectorEnv([lambda: Breaking(gym.make(name))], context="fork")
envs.reset(seed=0)
signal.alarm(60)
try:
    envs.step(0 * envs.action_space.sample())
except IndexError as error:
    print(error)
"""
    assert "the plant's acceleration failed: IndexError" in run_script(source).stdout
