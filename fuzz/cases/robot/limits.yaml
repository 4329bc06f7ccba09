joint_limits:
  gx: {has_velocity_limits: true, max_velocity: 2, min_position: -1, max_position: !degrees 90}
