"""A regular package, so that the `tests` which ppi-python installs cannot shadow it."""
