"""The Python API. `analyzer` exports its public names."""
