rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  starting_time: {nanoseconds_since_epoch: 1700000000020000000}
  duration: {nanoseconds: 2480000000}
  message_count: 1430
  topics_with_message_count:
  - topic_metadata: {name: /red/ground_truth, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 125
  - topic_metadata: {name: /red/drive, type: ackermann_msgs/msg/AckermannDriveStamped, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_48ca7612a08d3bb72744fd98b71b7cf2ea24c6ad50fa4e1aa0bbad963c90d8cf}
    message_count: 125
  - topic_metadata: {name: /red/driver, type: onevision_ros/msg/DriverInput, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_53f6f6533216ccaa667e9e7eb1caf1a55091e141c43901a36e76bce5e54b9803}
    message_count: 51
  - topic_metadata: {name: /red/onevision/info, type: onevision_ros/msg/RunInfo, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability: 1\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_dfd19243265695007ffe0fb5cbbad4b13c40bea3d3c511033998ea8e3d68615e}
    message_count: 1
  - topic_metadata: {name: /fleet/history, type: onevision_ros/msg/FleetHistory, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_745d493a4b2d342ec8908c1631eedb1a9d581192928e5d7469196240b7ad2de3}
    message_count: 250
  - topic_metadata: {name: /red/onevision/status, type: onevision_ros/msg/CarStatus, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_8385c3e66e03859ad6f65d8072f6bf7a5deca616e4fb6dbe0f1ad666979fc4a0}
    message_count: 125
  - topic_metadata: {name: /red/onevision/inputs, type: onevision_ros/msg/CarInputs, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_2652ab77a06188905f6de2b57ae9e8c5d738dad9febec43f8c93b5c3dfea21e0}
    message_count: 125
  - topic_metadata: {name: /blue/ground_truth, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 125
  - topic_metadata: {name: /blue/drive, type: ackermann_msgs/msg/AckermannDriveStamped, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_48ca7612a08d3bb72744fd98b71b7cf2ea24c6ad50fa4e1aa0bbad963c90d8cf}
    message_count: 125
  - topic_metadata: {name: /blue/onevision/info, type: onevision_ros/msg/RunInfo, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability: 1\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_dfd19243265695007ffe0fb5cbbad4b13c40bea3d3c511033998ea8e3d68615e}
    message_count: 1
  - topic_metadata: {name: /blue/onevision/status, type: onevision_ros/msg/CarStatus, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_8385c3e66e03859ad6f65d8072f6bf7a5deca616e4fb6dbe0f1ad666979fc4a0}
    message_count: 125
  - topic_metadata: {name: /blue/onevision/inputs, type: onevision_ros/msg/CarInputs, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_2652ab77a06188905f6de2b57ae9e8c5d738dad9febec43f8c93b5c3dfea21e0}
    message_count: 125
  - topic_metadata: {name: /blue/localization, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 64
  - topic_metadata: {name: /red/localization, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 63
  compression_format: ''
  compression_mode: ''
  relative_file_paths: [bag_0.mcap]
  files:
  - path: bag_0.mcap
    starting_time: {nanoseconds_since_epoch: 1700000000020000000}
    duration: {nanoseconds: 2480000000}
    message_count: 1430
  custom_data: null
  ros_distro: ''
