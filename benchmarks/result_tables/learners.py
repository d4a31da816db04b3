"""The other ways to train, beside the default, on the arm."""

from .cells import costs, least_margins
from .searches import training

TASK = "two-link-arm-v1"
OPTIONS = {
    "train-all": ("the default, PPO", {}),
    "sac": ("`--algo sac`", {"algo": "sac"}),
    "residual": ("`--controller residual`", {"controller": "residual"}),
}


def learners():
    rows = []
    for name, (title, options) in OPTIONS.items():
        run = training(TASK, name, **options)
        cost = costs([run], "policy")
        rows.append([title, f"{run['steps']:,}", cost, least_margins([run], "policy")])
    return [f"`gaingym train {TASK}`", "steps", "cost", "margins"], rows
