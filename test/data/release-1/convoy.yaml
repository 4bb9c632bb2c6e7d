# A convoy on the leader's path, with a PID gap. The controller is onevision_ros/cars/convoy.py,
# which shows state of its own: the leader's trail, and the integrators.
#
#     onevision simulate cruise --config examples/convoy.yaml
format_version: 1
cars: [car0, car1, car2]
formations: [line]  # where simulated cars start
controller:
  use: onevision_ros.cars.convoy:convoy
  gap: 1.5
  kp: 1.5
  ki: 0.3
  kd: 0.4
