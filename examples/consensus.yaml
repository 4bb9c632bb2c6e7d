format_version: 1
cars: [car0, car1, car2]
formations: [triangle]
controller:
  use: consensus:consensus  # consensus.py, beside this file
  gain: 2.0
