# A camera drone with the usual sensors: a plain GNSS receiver, a barometer, a compass and optical flow.
# The compass gives north before take-off, and flow and the barometer carry the pose through a GNSS outage.
# The IMU has x forward, y left and z up. drone.yaml shows a flight controller whose z points down.

# Where east, north and up are 0. It also tells the compass how far magnetic north is from true north.
origin: { lat: 47.3977, lon: 8.5456, alt: 535 }

sensors:
  imu:
    type: imu
    # With the motors running.
    gyroNoise: 1.0e-3 # rad/s/√Hz
    gyroWalk: 5.0e-5 # rad/s²/√Hz
    accelNoise: 0.02 # m/s²/√Hz
    accelWalk: 2.0e-3 # m/s³/√Hz

  gnss:
    type: gnss
    noise: [1, 1, 2] # metres east, north and up, for fixes that bring no sigma
    # The antenna is on a mast 10 cm behind the IMU and 15 cm above it.
    T_imu_sensor: &mast
      - [1, 0, 0, -0.1]
      - [0, 1, 0, 0]
      - [0, 0, 1, 0.15]
      - [0, 0, 0, 1]

  # The same receiver's velocity, which is far better than the difference of two fixes.
  doppler:
    type: velocity
    frame: world # packets hold east, north and up; many receivers give north, east and down
    noise: [0.1, 0.1, 0.2] # m/s
    T_imu_sensor: *mast

  barometer:
    type: barometer # packets hold pressure in Pa, or altitude in metres over any datum
    noise: 0.3 # metres, of one reading
    drift: 0.03 # m/√s: how fast the weather moves the datum

  compass:
    type: magnetometer # packets hold the field in tesla: µT divided by 1,000,000
    noise: 5.0e-7 # tesla, of one reading
    # The drone's own field, from a calibration on the bench. It is refined in flight.
    hardIron: [4.0e-6, -2.5e-6, 1.0e-6]
    T_imu_sensor: *mast # far from the motors' currents

  # A downward flow sensor whose driver has taken out the rotation and multiplied by the distance to the ground.
  flow:
    type: velocity
    axes: [x, y] # it says nothing of climbing
    noise: 0.15 # m/s
    calibrate: [intrinsics] # its scale, which is only as good as that distance
    T_imu_sensor:
      - [1, 0, 0, 0.05]
      - [0, 1, 0, 0]
      - [0, 0, 1, -0.06]
      - [0, 0, 0, 1]
