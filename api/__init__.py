"""EMG controllers as graph files."""
