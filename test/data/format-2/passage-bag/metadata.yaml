rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  starting_time: {nanoseconds_since_epoch: 1700000000040000000}
  duration: {nanoseconds: 3760000000}
  message_count: 1236
  topics_with_message_count:
  - topic_metadata: {name: /a/scan, type: sensor_msgs/msg/LaserScan, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_64c191398013af96509d518dac71d5164f9382553fce5c1f8cca5be7924bd828}
    message_count: 76
  - topic_metadata: {name: /a/ground_truth, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 95
  - topic_metadata: {name: /a/drive, type: ackermann_msgs/msg/AckermannDriveStamped, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_48ca7612a08d3bb72744fd98b71b7cf2ea24c6ad50fa4e1aa0bbad963c90d8cf}
    message_count: 95
  - topic_metadata: {name: /a/driver, type: onevision_ros/msg/DriverInput, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_12c7961d949657b73d7c292199baac5a7aec7694e1d92ccf0005964c8ffaef1a}
    message_count: 77
  - topic_metadata: {name: /a/onevision/info, type: onevision_ros/msg/RunInfo, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability: 1\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_dfd19243265695007ffe0fb5cbbad4b13c40bea3d3c511033998ea8e3d68615e}
    message_count: 1
  - topic_metadata: {name: /fleet/history, type: onevision_ros/msg/FleetHistory, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_1228dbfe286ffa005eaac26171e0fb1ee133aa2e8a209b509f3878d92a075473}
    message_count: 55
  - topic_metadata: {name: /a/onevision/status, type: onevision_ros/msg/CarStatus, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_7d9674b90bc5c7786029783c16275c8b1b202bcdb15938cc652e48f60faac650}
    message_count: 95
  - topic_metadata: {name: /a/onevision/inputs, type: onevision_ros/msg/CarInputs, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_e39dbcba41c2a1dda80d3fd65756f445b01593ff087ed1db644ec6ea957f4824}
    message_count: 95
  - topic_metadata: {name: /b/localization, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 96
  - topic_metadata: {name: /b/ground_truth, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 95
  - topic_metadata: {name: /b/drive, type: ackermann_msgs/msg/AckermannDriveStamped, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_48ca7612a08d3bb72744fd98b71b7cf2ea24c6ad50fa4e1aa0bbad963c90d8cf}
    message_count: 95
  - topic_metadata: {name: /b/onevision/info, type: onevision_ros/msg/RunInfo, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability: 1\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_dfd19243265695007ffe0fb5cbbad4b13c40bea3d3c511033998ea8e3d68615e}
    message_count: 1
  - topic_metadata: {name: /b/onevision/status, type: onevision_ros/msg/CarStatus, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_7d9674b90bc5c7786029783c16275c8b1b202bcdb15938cc652e48f60faac650}
    message_count: 95
  - topic_metadata: {name: /b/onevision/inputs, type: onevision_ros/msg/CarInputs, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_e39dbcba41c2a1dda80d3fd65756f445b01593ff087ed1db644ec6ea957f4824}
    message_count: 95
  - topic_metadata: {name: /a/localization, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 94
  - topic_metadata: {name: /b/scan, type: sensor_msgs/msg/LaserScan, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_64c191398013af96509d518dac71d5164f9382553fce5c1f8cca5be7924bd828}
    message_count: 76
  compression_format: ''
  compression_mode: ''
  relative_file_paths: [bag_0.mcap]
  files:
  - path: bag_0.mcap
    starting_time: {nanoseconds_since_epoch: 1700000000040000000}
    duration: {nanoseconds: 3760000000}
    message_count: 1236
  custom_data: null
  ros_distro: ''
