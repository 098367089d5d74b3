myoflow: 1
title: Ankle exoskeleton, timed session, simulated
doc: The simulated walker through the paper's session of 10 unpowered, 30 powered and 10 unpowered
  minutes.
rate: 1000 Hz
duration: 50 min

params:
  before: {value: 10 min, min: 0 min, doc: The first unpowered part}
  during: {value: 30 min, min: 0 min, doc: The powered part}
  after: {value: 10 min, min: 0 min, doc: The last unpowered part}
  peak: {value: 8 V, min: 0 V, max: 10 V, doc: The command that a usual stride reaches}
  learning: {value: 0.05, min: 0, max: 1, doc: The share of a torque error corrected per stride}
  seed: {value: 1, doc: Which walker and which noise}

blocks:
  wearer:
    type: subgraph
    file: ../parts/ankle_wearer.yaml
    in: controller.command
    learning: $learning
    seed: $seed
  controller:
    type: subgraph
    file: ../ankle_protocol.yaml
    in: {soleus: wearer.soleus, heel_strike: wearer.heel_strike}
    before: $before
    during: $during
    after: $after
    peak: $peak

outputs:
  soleus: wearer.soleus
  heel_strike: wearer.heel_strike
  envelope: controller.envelope
  gain: controller.gain
  command: controller.command
  effort: wearer.effort
  muscle_torque: wearer.muscle_torque
  device_torque: wearer.device_torque

metrics:
  # The paper's four windows: minutes 7 to 10, 3 to 6, 27 to 30 and 7 to 10 of their parts.
  windows:
    unpowered: {from: 0.7 * $before, to: $before}
    early: {from: $before + 0.1 * $during, to: $before + 0.2 * $during}
    late: {from: $before + 0.9 * $during, to: $before + $during}
    washout: {from: $before + $during + 0.7 * $after, to: $before + $during + $after}
  soleus: {rms: soleus, per_stride: heel_strike, strides: 25, during: [unpowered, early, late, washout]}
  beta: {max: envelope, per_stride: heel_strike, during: unpowered, ratio_to: late, paper: "1.50",
    doc: Unpowered over powered soleus activity}

scope:
  plots: [soleus, envelope, gain, command, [muscle_torque, device_torque]]
  events: [heel_strike]
