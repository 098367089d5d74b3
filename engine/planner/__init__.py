"""From a graph file to a checked plan. `assembly` runs the stages, each on what those before made.

1. `flattening` expands subgraphs into one list of blocks, checking `entries` and `graph_ports`.
2. `resolving` gives each block its parameters' values, as written.
3. `linking` finds the signal that each source names.
4. `propagating` carries units and channels along the wires, by `shaping` each block.
5. `designing` runs each block's `design`.
6. `converting` puts `plumbing` on the wires that need it, and `ordering` sorts the result.

Tuning takes one block through 2, 4 and 5 again.
"""
