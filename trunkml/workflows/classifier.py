"""Classifiers that were kept with `joblib.dump` under 0.1.0 name this module."""

from trunkml.workflows.training.classifier import PostureClassifier as PostureClassifier
