"""Running a graph from the window: on a simulation, a recording or a live rig."""
