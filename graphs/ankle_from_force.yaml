# Koller, Jacobs, Ferris and Remy (2015), for an instrumented treadmill or a force insole.
myoflow: 1
title: Ankle exoskeleton, strides from ground force
doc: The adaptive-gain controller, with heel strikes found in the vertical ground force.
rate: 1000 Hz

params:
  peak: {value: 8 V, min: 0 V, doc: The command that a usual stride reaches}
  limit: {value: 10 V, min: 0 V, doc: The greatest command}
  threshold: {value: 100 N, min: 5 N, max: 500 N, doc: The foot is down above this force}

inputs:
  soleus: mV
  force: {unit: N, doc: Vertical force on this foot; positive in stance}
  relearn: {unit: event, default: 0, doc: Forget the gain and ramp in again}

blocks:
  contact: {type: stride_detector, in: force, threshold: $threshold}
  plate: {type: sensor_check, in: force, low: -200 N, high: 5000 N, noise: 60 N}
  healthy: {type: all_sound, in: [plate]}
  controller:
    type: subgraph
    file: ankle_adaptive_gain.yaml
    in: {soleus: soleus, heel_strike: contact.strike, relearn: relearn, assist: healthy}
    peak: $peak
    limit: $limit
  command: {type: fail_safe, in: {in: controller.command, sound: healthy}}

outputs:
  heel_strike: contact.strike
  envelope: controller.envelope
  gain: controller.gain
  command: command

scope:
  plots: [force, envelope, gain, command, [healthy, controller/healthy]]
  events: [heel_strike]
