"""Recorded data, fitting, evaluation and the papers' experiments. Needs the `lab` extra."""
