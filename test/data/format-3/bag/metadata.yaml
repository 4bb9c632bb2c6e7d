rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  starting_time: {nanoseconds_since_epoch: 1700000000020000000}
  duration: {nanoseconds: 2680000000}
  message_count: 1646
  topics_with_message_count:
  - topic_metadata: {name: /red/ground_truth, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 135
  - topic_metadata: {name: /red/drive, type: ackermann_msgs/msg/AckermannDriveStamped, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_48ca7612a08d3bb72744fd98b71b7cf2ea24c6ad50fa4e1aa0bbad963c90d8cf}
    message_count: 135
  - topic_metadata: {name: /red/driver, type: onevision_ros/msg/DriverInput, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_081ec8d7edf0cdb78dde08b1f340b15b8f3968a3530f33407d45ffaa04f78377}
    message_count: 55
  - topic_metadata: {name: /red/onevision/info, type: onevision_ros/msg/RunInfo, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability: 1\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_dfd19243265695007ffe0fb5cbbad4b13c40bea3d3c511033998ea8e3d68615e}
    message_count: 1
  - topic_metadata: {name: /fleet/history, type: onevision_ros/msg/FleetHistory, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_7517c43c36f061f509bc14e895a091661ab4173000daa3bf00a598951e0c9e5f}
    message_count: 270
  - topic_metadata: {name: /red/onevision/status, type: onevision_ros/msg/CarStatus, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_93cbd36dc168ebe69b27a2d37a3c388dffd01754e5f6f2df0bbfbd7eccdf0208}
    message_count: 135
  - topic_metadata: {name: /red/onevision/inputs, type: onevision_ros/msg/CarInputs, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_84a2489657e1f34b7a1055f47cbb4043dc80a7d2197d466f9998746e404ca5b1}
    message_count: 135
  - topic_metadata: {name: /blue/ground_truth, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 135
  - topic_metadata: {name: /blue/drive, type: ackermann_msgs/msg/AckermannDriveStamped, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_48ca7612a08d3bb72744fd98b71b7cf2ea24c6ad50fa4e1aa0bbad963c90d8cf}
    message_count: 135
  - topic_metadata: {name: /blue/onevision/info, type: onevision_ros/msg/RunInfo, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability: 1\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_dfd19243265695007ffe0fb5cbbad4b13c40bea3d3c511033998ea8e3d68615e}
    message_count: 1
  - topic_metadata: {name: /blue/onevision/status, type: onevision_ros/msg/CarStatus, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_93cbd36dc168ebe69b27a2d37a3c388dffd01754e5f6f2df0bbfbd7eccdf0208}
    message_count: 135
  - topic_metadata: {name: /blue/onevision/inputs, type: onevision_ros/msg/CarInputs, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_84a2489657e1f34b7a1055f47cbb4043dc80a7d2197d466f9998746e404ca5b1}
    message_count: 135
  - topic_metadata: {name: /red/scan, type: sensor_msgs/msg/LaserScan, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_64c191398013af96509d518dac71d5164f9382553fce5c1f8cca5be7924bd828}
    message_count: 54
  - topic_metadata: {name: /blue/scan, type: sensor_msgs/msg/LaserScan, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_64c191398013af96509d518dac71d5164f9382553fce5c1f8cca5be7924bd828}
    message_count: 54
  - topic_metadata: {name: /red/pose, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 63
  - topic_metadata: {name: /blue/pose, type: nav_msgs/msg/Odometry, serialization_format: cdr, offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability: 2\n  liveliness: 1\n  deadline: {sec: 9223372036, nsec: 854775807}\n  lifespan: {sec: 9223372036, nsec: 854775807}\n  liveliness_lease_duration: {sec: 9223372036, nsec: 854775807}\n  avoid_ros_namespace_conventions: false", type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0}
    message_count: 68
  compression_format: ''
  compression_mode: ''
  relative_file_paths: [bag_0.mcap]
  files:
  - path: bag_0.mcap
    starting_time: {nanoseconds_since_epoch: 1700000000020000000}
    duration: {nanoseconds: 2680000000}
    message_count: 1646
  custom_data: null
  ros_distro: ''
