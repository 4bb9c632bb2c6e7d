cmake_minimum_required(VERSION 3.20)
project(tf2_msgs)

include(../messages.cmake)
find_package(geometry_msgs REQUIRED)
generate_messages(DEPENDENCIES geometry_msgs)
ament_package()
