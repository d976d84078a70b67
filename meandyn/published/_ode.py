"""One way of integrating the printed equations."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy.integrate import odeint


def integrate(derivative: Callable[..., list[float]], start: dict[str, float], hours: Sequence[float]) -> pd.DataFrame:
    times = np.array([0.0, *hours])
    path = odeint(lambda x, _: derivative(*x), list(start.values()), times, rtol=1e-10, atol=1e-10, mxstep=100_000)
    return pd.DataFrame(path[1:], index=pd.Index(times[1:], name="hours"), columns=list(start))
