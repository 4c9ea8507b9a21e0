// Names of ROS types. They are kept apart from the decoders, so that converting does not load the ROS libraries.

/** sensor_msgs/msg/Imu becomes sensor_msgs/Imu. */
export const plainType = (type: string): string => type.replace('/msg/', '/');

export const LIVOX_TYPES = ['livox_ros_driver', 'livox_ros_driver2', 'livox_interfaces'].map((p) => `${p}/CustomMsg`);
