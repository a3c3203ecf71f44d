"""Labelled pictures, real and simulated, for training and scoring alike."""
