"""The neural classifier: a small perceptron over the descriptors, run with torch on the CPU."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from cloud_comp.arrays import Floats, Ints
from cloud_comp.phase.classifier.classes import DATA, LABELS
from cloud_comp.phase.classifier.descriptors import N_FEATURES, describe
from cloud_comp.phase.classifier.interface import N_ANSWERS, Predictions
from cloud_comp.phase.classifier.windows import Windows
from cloud_comp.threads import run_in_threads

WEIGHTS = DATA.joinpath("weights.npz")
_CHUNK = 65_536  # atoms described at once: 0.4 GB of scratch at most
_BATCH = 1024  # rows whose activations stay in the processor's cache
_TORCH_SETTING = threading.Lock()  # or a second caller would take our limit for the user's, and restore that


class NeuralClassifier:
    """`arrays` holds `names`, and `weight_0`, `bias_0`, ... of the layers; the last gives calibrated logits."""

    method = "neural"

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        import torch

        self._labels = np.array([LABELS[name] for name in arrays["names"]], np.int16)
        self._layers = [
            tuple(torch.from_numpy(arrays[f"{part}_{layer}"].astype(np.float32)) for part in ("weight", "bias"))
            for layer in range(sum(key.startswith("weight_") for key in arrays))
        ]
        if arrays["weight_0"].shape[1] != N_FEATURES:
            raise ValueError("the weights belong to other descriptors")

    def predict(self, windows: Windows, roles: Ints, rows: Ints) -> Predictions:
        label, probability = np.empty((len(rows), N_ANSWERS), np.int16), np.empty((len(rows), N_ANSWERS), np.float32)
        for start in range(0, len(rows), _CHUNK):
            part = slice(start, start + _CHUNK)
            features = describe(windows, roles, rows[part])
            with _torch_on_one_thread():
                run_in_threads(self._answer, len(features), features, label[part], probability[part])
        return Predictions(label, probability)

    def _answer(self, start: int, stop: int, features: Floats, label: Ints, probability: Floats) -> None:
        import torch
        from torch.nn.functional import linear, silu

        torch.get_num_threads()  # makes a new thread take up the limit before its first matrix product
        with torch.inference_mode():
            for first in range(start, stop, _BATCH):
                rows = slice(first, min(first + _BATCH, stop))
                values = torch.from_numpy(features[rows])
                for weight, bias in self._layers[:-1]:
                    values = silu(linear(values, weight, bias), inplace=True)
                best = linear(values, *self._layers[-1]).softmax(dim=1).topk(N_ANSWERS, dim=1)
                label[rows], probability[rows] = self._labels[best.indices.numpy()], best.values.numpy()


@contextmanager
def _torch_on_one_thread() -> Iterator[None]:
    """A process that has used torch's own thread pool hangs its forked children, so our threads do the sharing."""
    import torch

    with _TORCH_SETTING:
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(threads)


@cache
def shipped_network() -> NeuralClassifier:
    with WEIGHTS.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
        return NeuralClassifier(arrays)
