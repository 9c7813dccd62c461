"""The neural classifier: a small multilayer perceptron over the descriptors.

It runs in NumPy, since importing torch would take longer than a small analysis.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from cloud_comp.analysis.phase.classifier.classes import DATA, LABELS
from cloud_comp.analysis.phase.classifier.descriptors import MIN_DESCRIBED_PER_THREAD, N_FEATURES, compute_descriptors
from cloud_comp.analysis.phase.classifier.interface import N_ANSWERS, Predictions
from cloud_comp.analysis.phase.classifier.windows import Windows
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads

WEIGHTS = DATA.joinpath("weights.npz")
_CHUNK = 65_536  # atoms described at once: 0.4 GB of scratch at most
_BATCH = 256  # rows whose activations stay in the processor's cache
_MIN_LOGIT = -60.0  # relative to the best; lower ones would give subnormal numbers, which are slow


class NeuralClassifier:
    """A `Classifier` that runs a trained network.

    `arrays` holds `names`, and `weight_0`, `bias_0`, ... for the layers. The last layer gives calibrated logits.
    """

    method = "neural"

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        self._labels = np.array([LABELS[name] for name in arrays["names"]], np.int16)
        self._layers = [
            tuple(arrays[f"{part}_{layer}"].T.astype(np.float32, order="C") for part in ("weight", "bias"))
            for layer in range(sum(key.startswith("weight_") for key in arrays))
        ]
        if arrays["weight_0"].shape[1] != N_FEATURES:
            raise ValueError("the weights belong to other descriptors")

    def predict(self, windows: Windows, sublattice: Ints, rows: Ints) -> Predictions:
        label, probability = np.empty((len(rows), N_ANSWERS), np.int16), np.empty((len(rows), N_ANSWERS), np.float32)
        for start in range(0, len(rows), _CHUNK):
            features = compute_descriptors(windows, sublattice, rows[start : start + _CHUNK])
            run_in_threads(
                self._predict_rows,
                len(features),
                features,
                label[start:],
                probability[start:],
                grain=MIN_DESCRIBED_PER_THREAD,
            )
        return Predictions(label, probability)

    def _predict_rows(self, start: int, stop: int, features: Floats, label: Ints, probability: Floats) -> None:
        for first in range(start, stop, _BATCH):
            part = slice(first, min(first + _BATCH, stop))
            _keep_likeliest(self._odds(features[part]), self._labels, label[part], probability[part])

    def _odds(self, values: Floats) -> Floats:
        """Return the unnormalised probability of each class (m, n_classes), given the features."""
        for weight, bias in self._layers[:-1]:
            half = values @ weight
            half += bias
            half *= 0.5
            values = np.tanh(half)  # SiLU, in a form that cannot overflow
            values += 1
            values *= half
        logits = values @ self._layers[-1][0] + self._layers[-1][1]
        logits -= logits.max(axis=1, keepdims=True)
        return np.exp(np.maximum(logits, _MIN_LOGIT, out=logits), out=logits)


@kernel
def _keep_likeliest(odds: Floats, labels: Ints, label: Ints, probability: Floats) -> None:
    """Fill `label` and `probability` with each row's likeliest classes, best first, normalising the `odds`."""
    last = label.shape[1] - 1
    for row in range(len(odds)):
        total = 0.0
        for place in range(last + 1):
            probability[row, place] = 0.0
        for column in range(odds.shape[1]):
            value, place = odds[row, column], last
            total += value
            if value > probability[row, last]:
                while place and value > probability[row, place - 1]:
                    label[row, place], probability[row, place] = label[row, place - 1], probability[row, place - 1]
                    place -= 1
                label[row, place], probability[row, place] = labels[column], value
        for place in range(last + 1):
            probability[row, place] /= total


@cache
def shipped_network() -> NeuralClassifier:
    """Load the network that comes with the package."""
    with WEIGHTS.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
        return NeuralClassifier(arrays)
