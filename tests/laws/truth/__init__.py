"""The outside truth: what a model means, worked out with numpy and scipy alone."""
