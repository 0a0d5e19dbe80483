"""Firmware: a controller, a board's port and the user's I/O, as one project and its images."""
