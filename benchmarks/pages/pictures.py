"""The picture on each env's page."""

import gymnasium
import numpy as np
from PIL import Image

from gaingym.catalogue import env_id

from .envs import newest_task

SHARE_FLOWN = 0.7  # of the episode
COLOURS = 32  # keeps the file small


def draw(name, path):
    """Save a frame of the env under the zero action."""
    env = gymnasium.make(env_id(newest_task(name)), render_mode="rgb_array")
    zero = np.zeros(env.action_space.shape, np.float32)
    env.reset(seed=0)
    steps = 1
    while not any(env.step(zero)[2:4]):
        steps += 1
    env.reset(seed=0)
    for _ in range(int(SHARE_FLOWN * steps)):
        env.step(zero)
    frame = Image.fromarray(env.render()).quantize(COLOURS, Image.Quantize.FASTOCTREE)
    path.parent.mkdir(exist_ok=True)
    frame.save(path, optimize=True)
