import numpy as np

import gaingym


def M(q, payload):
    return np.array([[1.0 + payload]])


def G(q):
    return 2.0 * np.sin(q)


def reference(t):
    return np.array([np.sin(t)])


gaingym.register_task("slider", M=M, G=G, reference=reference, limits=20, payload=(0, 1))
