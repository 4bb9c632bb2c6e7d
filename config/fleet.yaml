# Three cars in the paper's real-car setting. Every car runs this same file.
# "onevision check" shows it with all defaults filled in; docs/configuration.md explains each key.
format_version: 1

cars: [car0, car1, car2]  # the first one leads
rate: 50

delays:
  observation: 0.04
  actuation: 0.08
  communication: 0.3

controller:
  use: onevision_ros.cars.formation:formation

formations: [triangle, line]

model:
  use: onevision_ros.cars.bicycle:bicycle
  wheelbase: 0.33
  max_speed: 2.5
  max_steering: 0.34

planner:
  solver: ipopt
  horizon: 0.5
