"""The Tune panel, and the other ways in which values reach a run."""
