# UT AUTOmata cars with EnML. Written from those projects' source, and not yet run on a car.
# Their released stack is ROS 1. Topics are relative to each car's namespace: see docs/real-cars.md.
format_version: 1

cars: [car0, car1, car2]

clock: leader  # the cars' clocks need not be set
learning: true

delays:
  throttle: false  # use news as soon as it comes

safety:
  peer_timeout: 3  # slow down in an outage, and go on after it

model:
  wheelbase: 0.324
  max_acceleration: 6
  max_speed: 2.5

localization:
  topic: localization
  type: localization_2d

command:
  topic: ackermann_curvature_drive
  type: curvature

teleop:
  start_centred: true
  max_hold: 10  # a pad that is out of range may repeat its last message for ever

# Measure obstacles.offset, the scanner's place, on your car.
