# Build the message packages in this folder, each only where the real one is missing.
#
# They go into a prefix of their own, at the end of every search path and with no CMake files.
# So a real package wins even if it is installed later, and nothing else is built against them.
include(ExternalProject)

set(stand_in_prefix "opt/${PROJECT_NAME}")
set(any_stand_in FALSE)
foreach(package ackermann_msgs amrl_msgs tf2_msgs)
  find_package(${package} QUIET)
  if(${package}_FOUND)
    continue()
  endif()
  message(STATUS "${package} is not installed: building a stand-in")
  set(any_stand_in TRUE)
  set(stage "${PROJECT_BINARY_DIR}/stand_ins/${package}/install")
  ExternalProject_Add(${package}_stand_in
    SOURCE_DIR "${CMAKE_CURRENT_LIST_DIR}/${package}"
    PREFIX "${PROJECT_BINARY_DIR}/stand_ins/${package}"
    BUILD_ALWAYS TRUE
    CMAKE_ARGS --no-warn-unused-cli -Wno-dev
    CMAKE_CACHE_ARGS
      "-DBUILD_TESTING:BOOL=OFF"
      "-DCMAKE_BUILD_TYPE:STRING=${CMAKE_BUILD_TYPE}"
      "-DCMAKE_INSTALL_PREFIX:PATH=${stage}"
      "-DCMAKE_PREFIX_PATH:STRING=${CMAKE_PREFIX_PATH}"
      "-DPYTHON_INSTALL_DIR:STRING=python"
      "-DPython3_EXECUTABLE:FILEPATH=${Python3_EXECUTABLE}")
  install(DIRECTORY "${stage}/" DESTINATION "${stand_in_prefix}"
    REGEX "/install/(include|share/${package}/cmake)$" EXCLUDE)
endforeach()

if(any_stand_in)
  # A workspace's setup script reads the description, and a single package's runs the shell file.
  string(JOIN "\n" AMENT_CMAKE_ENVIRONMENT_HOOKS_DESC_stand_ins
    "append-non-duplicate;AMENT_PREFIX_PATH;${stand_in_prefix}"
    "append-non-duplicate;LD_LIBRARY_PATH;${stand_in_prefix}/lib"
    "append-non-duplicate;PYTHONPATH;${stand_in_prefix}/python")
  ament_environment_hooks("${CMAKE_CURRENT_LIST_DIR}/stand_ins.sh.in")
endif()
