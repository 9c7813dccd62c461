"""`python -m cloud_comp.analysis.phase.training train | evaluate | trial`: see docs/classifier.md."""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np

from cloud_comp.analysis.phase.classifier.classes import LABELS
from cloud_comp.analysis.phase.classifier.network import WEIGHTS, NeuralClassifier
from cloud_comp.analysis.phase.training import evaluate
from cloud_comp.analysis.phase.training.dataset import load_dataset
from cloud_comp.analysis.phase.training.glasses import load_glasses


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m cloud_comp.analysis.phase.training", description=__doc__)
    parser.add_argument(
        "task",
        choices=("train", "evaluate", "trial"),
        help="rebuild the data and the weights; measure the weights; or train without some classes and test on those",
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scenes", type=int, default=120_000, help="structures drawn for training")
    parser.add_argument("--epochs", type=int, default=5)
    parser.add_argument("--weights", type=Path, default=Path(str(WEIGHTS)), help="written by train, read by evaluate")
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir(), "cloud-comp-training"))
    arguments = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", datefmt="%X")

    if arguments.task == "evaluate":
        with np.load(arguments.weights) as arrays:
            evaluate.report_weights(NeuralClassifier(arrays), arguments.seed)
        return
    from cloud_comp.analysis.phase.training.fit import fit  # only this needs torch

    glasses = load_glasses(arguments.cache, arguments.seed)
    data = load_dataset(glasses, arguments.cache, arguments.seed, arguments.scenes)
    if arguments.task == "train":
        np.savez_compressed(arguments.weights, **fit(data, arguments.epochs, arguments.seed))
    else:
        data = data.without([LABELS[name] for name in evaluate.LEFT_OUT_PROTOTYPES], evaluate.LEFT_OUT_GLASS)
        evaluate.report_trial(NeuralClassifier(fit(data, arguments.epochs, arguments.seed)), glasses, arguments.seed)


if __name__ == "__main__":
    main()
