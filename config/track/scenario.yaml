# The task "track": a lap with a narrow stretch, in ordinary cars. See docs/scenarios.md.
format_version: 1
map: map.yaml
path: centre.csv
faults:
  grip: 1.0
  deadband: 0.1
  pose_error: 0.02
