"""Training the perceptron, calibrating it, and packing it as plain arrays."""

import logging
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import nn

from cloud_comp.analysis.phase.classifier.classes import NAMES
from cloud_comp.analysis.phase.classifier.descriptors import N_FEATURES
from cloud_comp.analysis.phase.training.dataset import Dataset

HIDDEN = (512, 256)
BATCH, LEARNING_RATE, WEIGHT_DECAY = 1024, 4e-3, 0.08
N_CALIBRATION = 24_000  # rows from the last scenes, which the optimiser never sees
WHITENING_FLOOR = 0.03  # variance added to every direction, so that whitening does not amplify noise

log = logging.getLogger(__name__)


def fit(data: Dataset, epochs: int, seed: int) -> dict[str, Any]:
    """Train and calibrate the network, and return the arrays that `NeuralClassifier` takes."""
    torch.manual_seed(seed)
    classes, target = np.unique(data.label, return_inverse=True)
    labels, n = torch.from_numpy(target), len(target) - min(N_CALIBRATION, len(target) // 10)
    mean, whitening = _whitening(torch.from_numpy(data.features[:: 1 + n // 100_000]).float())
    features = torch.empty(data.features.shape, dtype=torch.bfloat16)
    for start in range(0, len(features), 20_000):
        rows = slice(start, start + 20_000)
        features[rows] = (torch.from_numpy(data.features[rows]).float() - mean) @ whitening

    layers = [nn.Linear(n_in, n_out) for n_in, n_out in pairwise((N_FEATURES, *HIDDEN, len(classes)))]
    model = nn.Sequential(*(part for layer in layers for part in (layer, nn.SiLU())))[:-1]
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, LEARNING_RATE, total_steps=epochs * (n // BATCH), pct_start=0.1, cycle_momentum=False
    )
    # bfloat16 is twice as fast where the processor has it, and many times slower where it has not.
    fast = bool(torch.cpu.get_capabilities().get("avx512_bf16"))
    for epoch in range(epochs):
        for batch in torch.randperm(n)[: n // BATCH * BATCH].view(-1, BATCH):
            with torch.autocast("cpu", torch.bfloat16, enabled=fast):
                logits = model(features[batch] if fast else features[batch].float())
            loss = nn.functional.cross_entropy(logits.float(), labels[batch])
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
        with torch.no_grad():
            logits = model(features[n:].float())
        right = (logits.argmax(dim=1) == labels[n:]).float().mean()
        log.info("Epoch %d of %d: loss %.3f, %.1f%% of unseen atoms right", epoch + 1, epochs, loss.item(), 100 * right)

    temperature = min(np.arange(0.7, 2.5, 0.02), key=lambda t: nn.functional.cross_entropy(logits / t, labels[n:]))
    log.info("Softmax temperature %.2f", temperature)
    weights, biases = [layer.weight.detach() for layer in layers], [layer.bias.detach() for layer in layers]
    # Whitening is folded into the first layer, and the temperature into the last.
    weights[0], weights[-1], biases[-1] = weights[0] @ whitening.T, weights[-1] / temperature, biases[-1] / temperature
    biases[0] = biases[0] - weights[0].half().float() @ mean
    arrays: dict[str, Any] = {"names": np.array(NAMES)[classes]}
    for layer, (weight, bias) in enumerate(zip(weights, biases, strict=True)):
        arrays[f"weight_{layer}"], arrays[f"bias_{layer}"] = weight.half().numpy(), bias.numpy()
    return arrays


def _whitening(sample: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """The mean, and a matrix that makes the strongly correlated features nearly independent."""
    mean, spread = sample.mean(dim=0), sample.std(dim=0) + 0.02
    variances, axes = torch.linalg.eigh(torch.cov(((sample - mean) / spread).T))
    return mean, axes / (variances + WHITENING_FLOOR).sqrt() ** 0.7 @ axes.T / spread[:, None]
