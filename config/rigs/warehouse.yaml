# A differential-drive robot on a level floor, with an IMU and wheel encoders.
# Nothing here knows the robot's place, so poses are in a local frame that begins where it starts, and drift slowly.

# Report poses for the middle of the drive axle rather than for the IMU.
T_imu_body: &axle
  - [1, 0, 0, -0.15]
  - [0, 1, 0, 0]
  - [0, 0, 1, -0.2]
  - [0, 0, 0, 1]

sensors:
  imu:
    type: imu
    gyroNoise: 3.0e-4 # rad/s/√Hz
    gyroWalk: 2.0e-5 # rad/s²/√Hz
    accelNoise: 0.01 # m/s²/√Hz
    accelWalk: 1.0e-3 # m/s³/√Hz

  wheels:
    type: wheel
    input: wheelRates # packets hold left and right in rad/s; for v and w from a base controller, use twist
    radii: [0.1, 0.1] # metres, left and right
    baseline: 0.5 # metres between the wheels
    noise: 0.1 # rad/s, of one reading
    planar: true # holds height and tilt; remove it if the robot takes ramps or lifts
    T_imu_sensor: *axle
