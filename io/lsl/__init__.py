"""LabStreamingLayer: settings, discovery, inlets and outlets."""
