myoflow: 1
title: Ankle exoskeleton, constant gain, simulated
doc: The same simulated walker with a gain that is fixed from the unpowered envelope.
rate: 1000 Hz
duration: 4 min

params:
  unpowered: {value: 30 s, min: 0 s, doc: When the power comes on}
  baseline: {value: 0.165 mV, min: 0.01 mV, max: 1 mV, doc: The walker's unpowered envelope peak}
  peak: {value: 8 V, min: 0 V, max: 10 V, doc: The command for full assistance}
  learning: {value: 0.05, min: 0, max: 1, doc: The share of a torque error corrected per stride}
  seed: {value: 1, doc: Which walker and which noise}

blocks:
  wearer:
    type: subgraph
    file: ../parts/ankle_wearer.yaml
    in: command
    learning: $learning
    seed: $seed
  controller:
    type: subgraph
    file: ../ankle_constant_gain.yaml
    in: wearer.soleus
    baseline: $baseline
    peak: $peak
  powered: {type: step, time: $unpowered}
  command: {type: switch, in: {when: powered, on: controller.command}}

outputs:
  soleus: wearer.soleus
  heel_strike: wearer.heel_strike
  envelope: controller.envelope
  gain: controller.gain
  command: command
  effort: wearer.effort
  muscle_torque: wearer.muscle_torque
  device_torque: wearer.device_torque

metrics:
  windows:
    unpowered: {to: $unpowered}
    adapted: {last: 30 s}
  beta: {max: envelope, per_stride: heel_strike, during: unpowered, ratio_to: adapted, paper: "2",
    doc: Unpowered over powered soleus activity}
  peak_command: {max: command, per_stride: heel_strike, during: adapted}
  device_torque: {max: device_torque, per_stride: heel_strike, during: adapted}

scope:
  plots: [soleus, envelope, gain, command, [muscle_torque, device_torque]]
  events: [heel_strike]
