myoflow_params: 1
graph: knee_harvester
doc: Selinger and Donelan (2016), Table I, fitted to published EMG through a 6 Hz low-pass.
params:
  lowpass: 6 Hz
  smoothing: critically_damped
  vasti_gain: 0.42 N·m/µV
  rectus_gain: 0.14 N·m/µV
  gastrocnemius_gain: -0.72 N·m/µV
  hamstrings_gain: -0.33 N·m/µV
  vasti_delay: 83 ms
  rectus_delay: 0 ms
  gastrocnemius_delay: 7 ms
  hamstrings_delay: 83 ms
