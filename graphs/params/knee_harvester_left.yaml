myoflow_params: 1
graph: parts/knee_torque
doc: Selinger and Donelan (2016), Table I, their subject's left leg.
params:
  vasti_gain: 0.98 N·m/µV
  rectus_gain: 0.32 N·m/µV
  gastrocnemius_gain: -0.26 N·m/µV
  hamstrings_gain: -0.39 N·m/µV
  vasti_delay: 19 ms
  rectus_delay: 67 ms
  gastrocnemius_delay: 0 ms
  hamstrings_delay: 23 ms
