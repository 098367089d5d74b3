"""Learning while running."""

import numpy as np

from ..engine.declare import Block, Input, Learned, Output, Param, SettingError, State, Table, is_on
from .limiters import WILD


class Rls(Block, family="Classifiers and learning"):
    """Recursive least squares: learn the weights that predict `target` from the input's channels.

    y = w·u, before this tick's update
    k = P·u / (forgetting + uᵀ·P·u), w ← w + k·(target - y), P ← (P - k·uᵀ·P) / forgetting

    Forgetting pauses while it would lift a diagonal entry of P over `uncertainty`, so a quiet
    input cannot wind it up. Samples with NaN or infinity are not learned.
    """

    examples = ({"forgetting": 0.99}, {"weights": [1, 2, 3]})
    learns = {"weights": "w"}
    u = Input("The regressors, a channel each", vector=True)
    target = Input("The signal to predict")
    learn = Input("The weights are frozen while this is off", default=1)
    y = Output("The prediction", like=target)
    error = Output("The target less the prediction", like=target)
    coefficients = Output("The weights after this tick", vector=True, channels=u)
    forgetting = Param("λ for each tick; 1 never forgets", default=1, above=0, at_most=1)
    uncertainty = Param("P starts as this times the identity", default=1000, above=0, tunable=False)
    weights = Table("The weights to start from; zeros if left out", default=None, tunable=False)
    w = State()
    p = State()
    pu = State()
    resume = Learned(p)

    def design(self, rate: float) -> None:
        count = self.u.channels
        if self.weights is not None and len(self.weights) != count:
            message = f"its input has {count} channels. Give a weight for each"
            raise SettingError(message, "weights")
        self.w = np.zeros(count) if self.weights is None else self.weights
        self.p, self.pu = self.uncertainty * np.eye(count), np.zeros(count)

    def step(self) -> None:
        prediction = size = 0.0
        for i in range(len(self.w)):
            prediction += self.w[i] * self.u[i]
            size += abs(self.u[i])
        self.y, self.error = prediction, self.target - prediction
        if is_on(self.learn) and size + abs(self.target) < WILD:
            _refit(self, self.target - prediction)
        for i in range(len(self.w)):
            self.coefficients[i] = self.w[i]


def _refit(self: Rls, error: float) -> None:
    count, denominator = len(self.w), self.forgetting
    for i in range(count):
        total = 0.0
        for j in range(count):
            total += self.p[i, j] * self.u[j]
        self.pu[i] = total
        denominator += total * self.u[i]
    widest = 0.0
    for i in range(count):
        self.w[i] += self.pu[i] * error / denominator
        widest = max(widest, self.p[i, i] - self.pu[i] * self.pu[i] / denominator)
    growth = 1 / self.forgetting if widest <= self.forgetting * self.uncertainty else 1.0
    for i in range(count):
        for j in range(count):
            self.p[i, j] = (self.p[i, j] - self.pu[i] * self.pu[j] / denominator) * growth
