"""Imported before the code of the docs and the notebooks, so that it runs in seconds."""

import gaingym.api

_tune, _train = gaingym.api.tune, gaingym.api.train
_FEW = {"validation_scenarios": 3, "test_scenarios": 3}


def tune(task, trials=None, *arguments, **options):
    return _tune(task, 17, *arguments, **options | _FEW | {"scenarios": 2})


def train(task, algo="ppo", steps=None, *arguments, **options):
    return _train(task, algo, 1, *arguments, **options | _FEW)


def shorten_sb3():
    from stable_baselines3 import PPO

    learn = PPO.learn
    PPO.learn = lambda model, _, **options: learn(model, 1, **options)


gaingym.api.tune, gaingym.api.train = tune, train
