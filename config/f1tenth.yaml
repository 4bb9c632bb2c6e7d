# F1TENTH (RoboRacer) cars with their particle filter, each running its stack unchanged in a ROS
# domain of its own. Written from those projects' source, and not yet run on a car.
# See docs/real-cars.md.
format_version: 1

cars: [car0, car1, car2]  # the first one leads

clock: leader  # the cars' clocks need not be set
learning: true

link:
  domain_id: 42  # for the fleet alone: no car's own ROS_DOMAIN_ID
  # key_file: fleet.key  # from "onevision key"; without one, anyone on the network can drive

delays:
  throttle: false  # use news as soon as it comes

safety:
  peer_timeout: 3  # slow down in an outage, and go on after it

model:
  wheelbase: 0.33
  max_steering: 0.34
  max_speed: 2.5

localization:
  topic: /pf/pose/odom
  type: odometry
  offset: [0.27, 0, 0]  # the filter reports the laser's pose
  use_speed: true
  odom_topic: /odom

command:
  topic: /drive
  type: ackermann

obstacles:
  topic: /scan
  offset: [0.27, 0, 0]

teleop:
  pad: f1tenth
  topic: /joy
  start_centred: true
  max_hold: 10  # a pad that is out of range may repeat its last message for ever
