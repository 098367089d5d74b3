"""What a run has to say, above the canvas."""
