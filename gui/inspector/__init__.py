"""Forms for whatever is selected."""
