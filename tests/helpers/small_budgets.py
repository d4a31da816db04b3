"""Cuts the budgets of the code in the docs and the notebooks, so that it runs in seconds.

`PATCHES` are applied as their modules are imported, in every process that the docs start.
"""

from patching import replacing

_FEW = {"validation_scenarios": 2, "test_scenarios": 2}


def _shorten_api(api):
    tune, train = api.tune, api.train

    def short_tune(task, trials=None, *arguments, **options):
        return tune(task, 17, *arguments, **options | _FEW | {"scenarios": 2})

    def short_train(task, algo="ppo", steps=None, *arguments, **options):
        return train(task, algo, 1, *arguments, **options | _FEW)

    def on_two_scenarios(function):
        return lambda *arguments, **options: function(*arguments, **options | {"scenarios": 2})

    api.tune, api.train = short_tune, short_train
    for name in ("compare", "margins", "sweep"):
        setattr(api, name, on_two_scenarios(getattr(api, name)))


def _shorten_sb3(sb3):
    learn = sb3.PPO.learn
    sb3.PPO.learn = lambda model, _, **options: learn(model, 1, **options)


PATCHES = {
    "gaingym.api": _shorten_api,
    "gaingym.tuning.rl.definition": replacing(_GEARING_SCENARIOS=1),
    "stable_baselines3": _shorten_sb3,
}
