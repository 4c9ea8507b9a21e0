# A multirotor with an RTK receiver. The heading comes from how it accelerates, so it needs no compass.

# The base station, so that positions are metres east, north and up of it.
origin: { lat: 47.3977, lon: 8.5456, alt: 535 }

# The flight controller's IMU has x forward, y right and z down. Report poses with y left and z up.
T_imu_body:
  - [1, 0, 0, 0]
  - [0, -1, 0, 0]
  - [0, 0, -1, 0]
  - [0, 0, 0, 1]

sensors:
  imu:
    type: imu
    # With the motors running.
    gyroNoise: 1.0e-3 # rad/s/√Hz
    gyroWalk: 5.0e-5 # rad/s²/√Hz
    accelNoise: 0.02 # m/s²/√Hz
    accelWalk: 2.0e-3 # m/s³/√Hz

  rtk:
    type: gnss
    # Metres east, north and up with a fixed solution. Send each fix's own sigma too, so that float ones count less.
    noise: [0.02, 0.02, 0.04]
    # At 5 m/s, a stamp that is 10 ms off is 5 cm off: more than the noise. So estimate the offset.
    calibrate: [timeOffset]
    # The antenna is on a mast 10 cm behind the IMU and 15 cm above it, which is along the IMU's -z.
    T_imu_sensor:
      - [1, 0, 0, -0.1]
      - [0, 1, 0, 0]
      - [0, 0, 1, -0.15]
      - [0, 0, 0, 1]
