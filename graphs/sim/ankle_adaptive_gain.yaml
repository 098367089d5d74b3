myoflow: 1
title: Ankle exoskeleton, adaptive gain, simulated
doc: A simulated walker goes unpowered for 30 s. Then the gain ramps in over 50 strides, and
  the soleus gives way to the device.
rate: 1000 Hz
duration: 4 min

params:
  unpowered: {value: 30 s, min: 0 s, doc: When the power comes on}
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
  powered: {type: step, time: $unpowered}
  controller:
    type: subgraph
    file: ../ankle_adaptive_gain.yaml
    in: {soleus: wearer.soleus, heel_strike: wearer.heel_strike, assist: powered}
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
  windows:
    unpowered: {to: $unpowered}
    adapted: {last: 30 s}
  beta: {max: envelope, per_stride: heel_strike, during: unpowered, ratio_to: adapted, paper: "1.50",
    doc: Unpowered over powered soleus activity}
  peak_command: {max: command, per_stride: heel_strike, during: adapted}
  device_torque: {max: device_torque, per_stride: heel_strike, during: adapted}

scope:
  plots: [soleus, envelope, gain, command, [muscle_torque, device_torque]]
  events: [heel_strike]
