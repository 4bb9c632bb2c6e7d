rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  starting_time: {nanoseconds_since_epoch: 1700000000020000000}
  duration: {nanoseconds: 4480000000}
  message_count: 3810
  topics_with_message_count:
  - topic_metadata: {name: /car0/ground_truth, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 225
  - topic_metadata: {name: /car0/drive, type: ackermann_msgs/msg/AckermannDriveStamped, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_48ca7612a08d3bb72744fd98b71b7cf2ea24c6ad50fa4e1aa0bbad963c90d8cf}
    message_count: 225
  - topic_metadata: {name: /car0/driver, type: onevision_ros/msg/DriverInput, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_53f6f6533216ccaa667e9e7eb1caf1a55091e141c43901a36e76bce5e54b9803}
    message_count: 91
  - topic_metadata: {name: /car0/onevision/info, type: onevision_ros/msg/RunInfo, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability: 1\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_dfd19243265695007ffe0fb5cbbad4b13c40bea3d3c511033998ea8e3d68615e}
    message_count: 1
  - topic_metadata: {name: /fleet/history, type: onevision_ros/msg/FleetHistory, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_745d493a4b2d342ec8908c1631eedb1a9d581192928e5d7469196240b7ad2de3}
    message_count: 675
  - topic_metadata: {name: /car0/onevision/status, type: onevision_ros/msg/CarStatus, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_8385c3e66e03859ad6f65d8072f6bf7a5deca616e4fb6dbe0f1ad666979fc4a0}
    message_count: 225
  - topic_metadata: {name: /car0/onevision/inputs, type: onevision_ros/msg/CarInputs, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_2652ab77a06188905f6de2b57ae9e8c5d738dad9febec43f8c93b5c3dfea21e0}
    message_count: 225
  - topic_metadata: {name: /car1/ground_truth, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 225
  - topic_metadata: {name: /car1/drive, type: ackermann_msgs/msg/AckermannDriveStamped, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_48ca7612a08d3bb72744fd98b71b7cf2ea24c6ad50fa4e1aa0bbad963c90d8cf}
    message_count: 225
  - topic_metadata: {name: /car1/onevision/info, type: onevision_ros/msg/RunInfo, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability: 1\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_dfd19243265695007ffe0fb5cbbad4b13c40bea3d3c511033998ea8e3d68615e}
    message_count: 1
  - topic_metadata: {name: /car1/onevision/status, type: onevision_ros/msg/CarStatus, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_8385c3e66e03859ad6f65d8072f6bf7a5deca616e4fb6dbe0f1ad666979fc4a0}
    message_count: 225
  - topic_metadata: {name: /car1/onevision/inputs, type: onevision_ros/msg/CarInputs, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_2652ab77a06188905f6de2b57ae9e8c5d738dad9febec43f8c93b5c3dfea21e0}
    message_count: 225
  - topic_metadata: {name: /car2/ground_truth, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 225
  - topic_metadata: {name: /car2/drive, type: ackermann_msgs/msg/AckermannDriveStamped, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_48ca7612a08d3bb72744fd98b71b7cf2ea24c6ad50fa4e1aa0bbad963c90d8cf}
    message_count: 225
  - topic_metadata: {name: /car2/onevision/info, type: onevision_ros/msg/RunInfo, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability: 1\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_dfd19243265695007ffe0fb5cbbad4b13c40bea3d3c511033998ea8e3d68615e}
    message_count: 1
  - topic_metadata: {name: /car2/onevision/status, type: onevision_ros/msg/CarStatus, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_8385c3e66e03859ad6f65d8072f6bf7a5deca616e4fb6dbe0f1ad666979fc4a0}
    message_count: 225
  - topic_metadata: {name: /car2/onevision/inputs, type: onevision_ros/msg/CarInputs, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_2652ab77a06188905f6de2b57ae9e8c5d738dad9febec43f8c93b5c3dfea21e0}
    message_count: 225
  - topic_metadata: {name: /car1/localization, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 114
  - topic_metadata: {name: /car2/localization, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 114
  - topic_metadata: {name: /car0/localization, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 113
  compression_format: ''
  compression_mode: ''
  relative_file_paths: [bag_0.mcap]
  files:
  - path: bag_0.mcap
    starting_time: {nanoseconds_since_epoch: 1700000000020000000}
    duration: {nanoseconds: 4480000000}
    message_count: 3810
  custom_data: null
  ros_distro: ''
