"""Recording formats, LabStreamingLayer and device drivers."""
