"""Mini-batch descent, with early stopping and the physics term."""

import copy
import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from limbload.training.studies.models.method import Problem
from limbload.training.studies.models.networks import Convolutional, Perceptron, Recurrent

_UPDATES_BETWEEN_CHECKS = 25


@dataclass(frozen=True)
class Descent:
    """`loss` is `mse`, `l1` or `rmse+r`. An epoch visits at most `epoch_rows` rows, at random."""

    network: Perceptron | Convolutional | Recurrent
    rate: float
    epochs: int
    batch: int = 32
    epoch_rows: float = math.inf
    loss: str = "mse"
    adam: bool = True
    patience: int = 100
    physics_weight: float = 0.0

    def solve(self, problem: Problem, seed: int) -> nn.Sequential:
        torch.manual_seed(seed)
        inputs, targets = (torch.tensor(each).float() for each in (problem.inputs, problem.targets))
        equations = torch.tensor(problem.equations).float() if self.physics_weight else None
        network = self.network.build(inputs.shape[1], targets.shape[1], problem.points)
        if isinstance(network[-1], nn.Linear):
            network[-1].bias.data.copy_(targets.mean(dim=0))

        def loss_of(rows: Tensor) -> Tensor:
            found = network(inputs[rows])
            loss = self._misfit(found, targets[rows], problem.points)
            if equations is None:
                return loss
            residuals = equations[rows] @ nn.functional.pad(found, (0, 1), value=1.0)[..., None]
            return loss + self.physics_weight * residuals.square().mean()

        kind = torch.optim.Adam if self.adam else torch.optim.SGD
        optimiser = kind(network.parameters(), self.rate, fused=True)
        validation = torch.tensor(problem.validation)
        learning, checking = torch.where(~validation)[0], torch.where(validation)[0]
        count = int(min(len(learning), self.epoch_rows))
        check_every = math.ceil(_UPDATES_BETWEEN_CHECKS / math.ceil(count / self.batch))
        best_loss, best_epoch, best = math.inf, 0, network
        for epoch in range(1, self.epochs + 1):
            for rows in learning[torch.randperm(len(learning))[:count]].split(self.batch):
                optimiser.zero_grad()
                loss_of(rows).backward()
                optimiser.step()
            if len(checking) and (epoch % check_every == 0 or epoch == self.epochs):
                network.eval()
                with torch.no_grad():
                    loss = float(loss_of(checking))
                if loss < best_loss:
                    best_loss, best_epoch, best = loss, epoch, copy.deepcopy(network)
                elif epoch - best_epoch >= self.patience:
                    break
                network.train()
        return best.eval()

    def _misfit(self, found: Tensor, wanted: Tensor, points: int) -> Tensor:
        if self.loss == "l1":
            return nn.functional.l1_loss(found, wanted)
        mean_square = nn.functional.mse_loss(found, wanted)
        if self.loss == "mse":
            return mean_square
        first, second = (each.unflatten(1, (-1, points)) for each in (found, wanted))
        r = nn.functional.cosine_similarity(
            first - first.mean(2, keepdim=True), second - second.mean(2, keepdim=True), dim=2
        )
        return mean_square.sqrt() + 1 - r.mean()
