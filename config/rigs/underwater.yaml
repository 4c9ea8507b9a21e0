# An underwater vehicle with a fibre-optic IMU, a Doppler velocity log (DVL), a depth gauge and a compass.
# Nothing here knows its place, so positions count from where it starts, and drift slowly. Depth and heading do not drift.
# The IMU has x forward, y left and z up.

# The dive site. Its latitude tells the filter how the Earth turns, which this gyro is good enough to feel.
origin: { lat: 43.08, lon: 5.9, alt: 49 }

sensors:
  imu:
    type: imu
    gyroNoise: 2.0e-5 # rad/s/√Hz
    gyroWalk: 1.0e-7 # rad/s²/√Hz
    gyroBiasSigma: 5.0e-6 # rad/s at power-on, which is 1°/h
    accelNoise: 1.0e-3 # m/s²/√Hz
    accelWalk: 5.0e-5 # m/s³/√Hz
    accelBiasSigma: 0.01 # m/s² at power-on

  # Packets hold the velocity over the bottom, in the DVL's own axes. Without bottom lock, send null or nothing.
  dvl:
    type: velocity
    noise: [0.01, 0.01, 0.005] # m/s, for readings that bring no sigma
    # 40 cm behind the IMU and 25 cm below it, with x forward, y right and z down.
    T_imu_sensor:
      - [1, 0, 0, -0.4]
      - [0, -1, 0, 0]
      - [0, 0, -1, -0.25]
      - [0, 0, 0, 1]

  # A depth gauge is a barometer that sends altitude: at a depth of 12 m, send -12. The key pressure is for air alone.
  depth:
    type: barometer
    noise: 0.02 # metres, of one reading
    drift: 0.002 # m/√s: the tide
    T_imu_sensor:
      - [1, 0, 0, 0.5]
      - [0, 1, 0, 0]
      - [0, 0, 1, 0.1]
      - [0, 0, 0, 1]

  # A compass that works out the true heading itself. One that sends the magnetic field is a magnetometer.
  compass:
    type: heading # packets hold yaw in radians, anticlockwise from east: (90 − bearing) · π / 180
    noise: 0.02 # radians
