"""From a design to a C project, and from there to a loaded controller."""
