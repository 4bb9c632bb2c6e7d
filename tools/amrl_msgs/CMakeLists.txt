cmake_minimum_required(VERSION 3.20)
project(amrl_msgs)

include(../messages.cmake)
generate_messages(DEPENDENCIES std_msgs)
ament_package()
