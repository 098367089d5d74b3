myoflow_params: 1
graph: graph
fitted:
  recipe: strength
  date: 2026-12-21
  on: ["trial 1 (5 s)"]
  rate: 200 Hz
  seed: 0
  held_out: the last quarter of each trial
  quality:
    scaled_r2: 1.0
    scaled_rms_error: 0.0
params:
  strength: 3 V/mV
