"""Stochastic receding horizon control, from a plant model to firmware."""
