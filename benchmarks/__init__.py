"""The project's measurements. Run `python -m benchmarks --help` from the top folder."""
