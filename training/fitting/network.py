"""The multi-layer perceptron that every model here is."""

from collections.abc import Sequence

from torch import nn

ACTIVATIONS = {"relu": nn.ReLU, "tanh": nn.Tanh, "logistic": nn.Sigmoid}


def mlp(
    inputs: int,
    hidden: Sequence[int],
    outputs: int,
    activation: str = "relu",
    dropout: float | Sequence[float] = 0.0,
) -> nn.Sequential:
    """Linear layers with a linear output. `dropout` is one rate, or one for each hidden layer."""
    rates = [dropout] * len(hidden) if isinstance(dropout, int | float) else dropout
    layers: list[nn.Module] = []
    for width, rate in zip(hidden, rates, strict=True):
        layers += [nn.Linear(inputs, width), ACTIVATIONS[activation]()]
        if rate:
            layers.append(nn.Dropout(rate))
        inputs = width
    return nn.Sequential(*layers, nn.Linear(inputs, outputs))
