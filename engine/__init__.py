"""The block protocol, graph files, checks, the compiler and the runner."""
