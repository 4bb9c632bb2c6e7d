"""From a bag to an answer, without ROS."""
