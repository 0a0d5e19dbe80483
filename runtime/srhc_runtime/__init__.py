"""The compiled controller, seen from Python. Needs only NumPy."""
