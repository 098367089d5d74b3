myoflow: 1
title: Simulated wearer of an ankle exoskeleton
doc: A walker, the soleus EMG, and a pneumatic actuator that follows the command.
rate: 1000 Hz

params:
  learning: {value: 0.05, min: 0, max: 1, doc: The share of a torque error corrected per stride}
  seed: {value: 1, doc: Which walker and which noise}

inputs:
  command: V

blocks:
  actuator: {type: pneumatic_actuator, in: command}
  walker: {type: ankle_walker, in: actuator.torque, learning: $learning, seed: $seed}
  emg: {type: synthetic_emg, in: walker.effort, amplitude: 0.25 mV, seed: $seed}

outputs:
  soleus: emg
  heel_strike: walker.heel_strike
  effort: walker.effort
  muscle_torque: walker.torque
  device_torque: actuator.torque
