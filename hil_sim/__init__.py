"""The simulated plant, and what is learnt by running a controller against it."""
