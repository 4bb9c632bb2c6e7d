std_msgs/Header header
float32 velocity
float32 curvature
