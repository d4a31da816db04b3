"""A user's agent must cost in `compare` what it costs in the user's own loop."""

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecNormalize

import gaingym
from gaingym import Agent, GaingymError


def own_loop(act, seed, name="Rover", **options):
    env = gym.make(f"gaingym/{name}-v0", **options)
    observation, info = env.reset(seed=seed)
    while info["outcome"] == "running":
        observation, *_, info = env.step(act(observation))
    return info["cost"]


def test_a_normalised_model_costs_the_same_in_compare():
    env = VecNormalize(make_vec_env("gaingym:gaingym/TwoLinkArm-v0", n_envs=8))
    model = PPO("MlpPolicy", env, n_steps=256, gamma=0.9, policy_kwargs={"log_std_init": -1.5})
    model.learn(4096)
    model.save("arm")
    env.save("arm-normalisation.pkl")
    comparison = gaingym.compare("two-link-arm", {"mine": Agent(model)})
    seeds = comparison.seeds[:8]

    def act(observation):
        return model.predict(env.normalize_obs(observation), deterministic=True)[0]

    own = [own_loop(act, seed, "TwoLinkArm") for seed in seeds]
    assert comparison.results["mine"].cost[:8] == pytest.approx(own, rel=1e-4)
    assert abs(np.mean(own) / gaingym.evaluate("two-link-arm", seeds=seeds).mean() - 1) > 1e-3

    loaded = PPO.load("arm")
    with pytest.raises(GaingymError, match="trained under a VecNormalize"):
        Agent(loaded)
    again = Agent(loaded, vec_normalize="arm-normalisation.pkl")
    assert gaingym.evaluate("two-link-arm", again, seeds) == pytest.approx(own, rel=1e-4)
    raw = Agent(loaded, vec_normalize=False)
    assert gaingym.evaluate("two-link-arm", raw, seeds) != pytest.approx(own, rel=1e-4)


@pytest.mark.parametrize(("algo", "network"), [(RecurrentPPO, "MlpLstmPolicy"), (SAC, "MlpPolicy")])
def test_a_model_costs_what_sb3_measures(algo, network):
    options = {"params": "pid", "controller": "pid", "action_period": 2, "gains": {"Lambda": 20}}
    env = VecNormalize(gaingym.make_sb3_env("rover", 4, **options), norm_reward=False)
    model = algo(network, env, seed=0, policy_kwargs={"net_arch": [16]})
    if algo is RecurrentPPO:
        model.policy.action_net.weight.data *= 100  # so that its memory matters
    env.reset()
    for _ in range(20):
        env.step(np.zeros((4, 3)))
    env.training, mean = False, env.obs_rms.mean.copy()
    env.seed(7)
    returns = evaluate_policy(model, env, 4, return_episode_rewards=True, warn=False)[0]
    env.training = True
    costs = gaingym.evaluate("rover", Agent(model, **options), range(7, 11))
    assert sorted(-costs) == pytest.approx(sorted(returns), rel=1e-4)
    assert (env.obs_rms.mean == mean).all()
    if algo is RecurrentPPO:
        forgetful = Agent(
            lambda seen: model.predict(seen, deterministic=True)[0], vec_normalize=env, **options
        )
        assert gaingym.evaluate("rover", forgetful, [7])[0] != pytest.approx(costs[0], rel=1e-3)


@pytest.mark.parametrize(("algo", "task"), [(SAC, "rover"), (TD3, "rover"), (SAC, "arduplane")])
def test_an_off_policy_model_is_refused_only_if_it_lacks_its_normalisation(algo, task):
    def saved(env):
        model = algo("MlpPolicy", env, buffer_size=99, seed=0, policy_kwargs={"net_arch": [4]})
        model.learn(8).save("model")
        return model

    bare = saved(gaingym.make_sb3_env(task, 1))
    cost = gaingym.evaluate(task, Agent(bare, vec_normalize=False), [0])
    for model in (bare, algo.load("model")):
        assert gaingym.evaluate(task, Agent(model), [0]) == cost
    with pytest.warns(gaingym.GaingymWarning, match="does not say whether"):
        gaingym.evaluate(task, Agent(algo.load("model", bare.env)), [0])
    saved(VecNormalize(gaingym.make_sb3_env(task, 1)))
    with pytest.raises(GaingymError, match="trained under a VecNormalize"):
        gaingym.evaluate(task, Agent(algo.load("model")), [0])


class Ramp:
    """It has a state, and hands out the same buffer each time."""

    def reset(self):
        self.action = np.zeros(1)

    def __call__(self, observation):
        self.action += 0.01 * abs(observation[0])
        return self.action


@pytest.mark.parametrize("period", ["default", 0.5, None])
def test_a_function_with_a_state_has_its_own_in_each_episode(period):
    options = {"params": "sigma", "bounds": {"sigma": (0.01, 50)}, "action_period": period}
    own = []
    for seed in range(3):
        (ramp := Ramp()).reset()
        own.append(own_loop(ramp, seed, payload=3, **options))
    mine = Agent(Ramp(), **options)
    assert gaingym.evaluate("rover", mine, range(3), 2, payload=3).tolist() == own
    run = gaingym.simulate("rover", mine, seed=1, payload=3)
    assert run.cost == own[1]
    assert "gain.sigma" in run.trace


def test_a_constant_action_costs_what_its_gains_cost():
    gains = gym.make("gaingym/Rover-v0", params="sigma").unwrapped.gains_from_action([0.5])
    rows = {"fixed": gains, "mine": Agent(lambda _: 0.5, params="sigma")}
    results = gaingym.compare("rover", rows, scenarios=4).results
    assert results["mine"].cost == pytest.approx(results["fixed"].cost, rel=1e-9)


def test_it_has_the_margins_and_the_sweep_of_the_gains_that_it_holds():
    soft = {"Lambda": 14, "lambda1": 2, "lambda2": 6}
    options = {"params": "Lambda", "controller": "pid", "gains": soft}
    gains = gym.make("gaingym/Rover-v0", **options).unwrapped.gains_from_action([-0.25])
    mine = Agent(lambda _: [-0.25], action_period=10, **options)
    found = gaingym.margins("rover", mine, scenarios=5)
    assert found == gaingym.margins("rover", gains, scenarios=5)
    assert found != gaingym.margins("rover", soft, controller="pid", scenarios=5)
    swept = gaingym.sweep("rover", {"mine": mine, "fixed": gains}, scenarios=2, payload=range(2))
    assert swept.costs["mine"] == pytest.approx(swept.costs["fixed"], rel=1e-9)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Agent("arm.zip"), "needs a model"),
        (lambda: Agent(PPO), "needs a model"),
        (lambda: Agent(abs, payload=2), "not payload"),
        (lambda: Agent(abs, vec_normalize="none.pkl"), "cannot read none.pkl"),
        (lambda: Agent(abs, vec_normalize=__file__), "holds no VecNormalize"),
        (lambda: Agent(abs, vec_normalize=True), "must be a VecNormalize"),
        (lambda: Agent(abs, action_period=0), "action_period"),
        (lambda: Agent(abs, params="sigmma"), "Did you mean 'sigma'"),
        (lambda: Agent(lambda _: [0, 0]), "must have shape"),
        (lambda: Agent(lambda _: [np.nan], params="mu"), "mu is NaN"),
        (lambda: Agent(lambda _: 1 / 0), "the agent failed: ZeroDivisionError"),
        (lambda: Agent(PPO("MlpPolicy", "gaingym/Ship-v0")), "model's observations"),
        (lambda: Agent(PPO("MlpPolicy", "gaingym/Rover-v0"), params="mu"), "model's actions"),
        (lambda: abs, "gaingym.Agent"),
    ],
)
def test_a_mistake_is_named(make, cause):
    with pytest.raises(GaingymError, match=cause):
        gaingym.evaluate("rover", make(), [0])
