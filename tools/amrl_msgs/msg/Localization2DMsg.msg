std_msgs/Header header
Pose2Df pose
string map
