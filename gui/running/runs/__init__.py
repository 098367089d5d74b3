"""A run behind the window: offline or live, on a thread of its own."""
