"""Labels, classifiers, feature selection, tuning, evaluation and model files."""
