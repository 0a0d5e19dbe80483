"""From a spec to a design: modes, filter, Λ matrices, optimisation and certificate."""
