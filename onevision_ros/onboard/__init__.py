"""One car, with no ROS: stamped inputs in, a command and messages out."""
