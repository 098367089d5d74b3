"""The real-time process: pacing, safety, recording and replay."""
