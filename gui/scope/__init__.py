"""The scope: signals against time, and their spectra, X-Y plots and stride overlays."""
