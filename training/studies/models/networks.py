"""Architectures. Each builds a network from rows of inputs to rows of outputs."""

from dataclasses import dataclass

from torch import Tensor, nn

from limbload.training.fitting.network import mlp

_FILTERS = ((128, 30), (128, 15), (512, 10), (1024, 5), (2048, 3))
_DENSE = (10000, 8000, 6000, 4000, 3000, 2000, 1000, 500, 250, 100)
# A small width factor would otherwise squeeze every curve through a handful of units.
_FEWEST_FILTERS, _FEWEST_UNITS = 16, 48


@dataclass(frozen=True)
class Perceptron:
    hidden: tuple[int, ...]
    activation: str = "relu"
    dropout: float | tuple[float, ...] = 0.0

    def build(self, inputs: int, outputs: int, points: int) -> nn.Sequential:
        return mlp(inputs, self.hidden, outputs, self.activation, self.dropout)


@dataclass(frozen=True)
class Convolutional:
    """The 1-D CNN of Özateş 2023, with every layer's width multiplied by `width`."""

    width: float

    def build(self, inputs: int, outputs: int, points: int) -> nn.Sequential:
        channels = inputs // points
        layers: list[nn.Module] = [nn.Unflatten(1, (channels, points))]
        for count, kernel in _FILTERS:
            count = max(round(count * self.width), _FEWEST_FILTERS)
            layers += [nn.Conv1d(channels, count, kernel), nn.ReLU()]
            channels, points = count, points - kernel + 1
        hidden = [max(round(units * self.width), _FEWEST_UNITS) for units in _DENSE]
        layers += [nn.Flatten(), *mlp(channels * points, hidden, outputs, dropout=0.01)]
        # Under torch's default start, the signal fades long before the fifteenth layer.
        for layer in layers[:-1]:
            if isinstance(layer, nn.Conv1d | nn.Linear):
                nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")
        return nn.Sequential(*layers)


@dataclass(frozen=True)
class Recurrent:
    """A two-way LSTM that gives every output at each instant."""

    units: int

    def build(self, inputs: int, outputs: int, points: int) -> nn.Sequential:
        return nn.Sequential(
            nn.Unflatten(1, (inputs // points, points)),
            _AlongTime(inputs // points, self.units),
            nn.Conv1d(2 * self.units, outputs // points, 1),
            nn.Flatten(),
        )


class _AlongTime(nn.Module):
    def __init__(self, channels: int, units: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(channels, units, batch_first=True, bidirectional=True)

    def forward(self, curves: Tensor) -> Tensor:
        return self.lstm(curves.transpose(1, 2))[0].transpose(1, 2)
