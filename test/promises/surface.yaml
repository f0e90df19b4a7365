# What released programs may use. Arguments are in their order; those after * go by keyword only.
python:
  Controller: [model, vehicle, "*", deadline, single_precision]
  Controller.load: [model, vehicle]
  Controller.step: [self, measured, reference, "*", time, held, applied]
  Controller.follow: [self, points, "*", speed]
  Controller.explore: [self, seconds, radius]
  Controller.reset: [self]
  Controller.configure: [self, vehicle]
  Controller.release: [self, reason]
  Controller.active_limits: [self]
  Controller.changes: [self]
  Command: [inputs, ok, mode, status, warnings, arrived]
  KoopmanModel.load: [path]
  KoopmanModel.save: [self, path]
  KoopmanModel.lift: [self, state]
  KoopmanModel.predict: [self, states, inputs, predictor]
model_attributes: [A_b, B_b, C_b, period, state_names, input_names]
executables:
  [bls-koopman, trainer, bemp_controller_node, dsrv_sim_node, auv_sim_node, excitation_node, recorder_node, player_node,
   passthrough_node, rov_sim_node, mavlink_driver_node, console_node]
commands:
  review: [--vehicle, --json, --report, --setpoint-from, --msg-dir, --time]
  train: [--vehicle, --output, --report, --seed, --msg-dir, --time]
  inspect: [--json, --draft, --msg-dir, --report, --vehicle, --time]
  evaluate: [--vehicle, --horizon, --free-run, --report, --fly, --step, --msg-dir, --time]
  check: [--vehicle, --json, --msg-dir, --time]
  collect: [--kind, steps, missions, mixed, --output, --sim, --duration, --set, --seed, --runs, dsrv_paper, dsrv, auv, rov]
  dive: [--path, --sim, --duration, --set, --seed, --depth, --setpoint, --model, --vehicle, --real-time, --output, --explore]
  replay: [--model, --vehicle, --setpoint, --output]
  reproduce: [--seeds, --runs, --trials, --output, paper, prediction, dive, dsrv, auv, rov, fleet, --only,
    --fossen, --blueboat, --tanker, --pool, --logs, adapt, ardupilot, --ardupilot, survey, explore, recipes]
  fly: [--path, --vehicle, --link, --setpoint, --shadow, --force, --system-id, --signing-key, --output, --namespace,
    --reach, --explore, --explore-radius, --gamepad]
  stand-in: [--log, --link, --duration, --seed]
  bench: [--duration, step, auv, rov, latency, startup, training, training-x10, large-bag, large-log, soak, review]
launch_files:
  dive: [north, east, depth, heading, speed, sim, model, vehicle, lock_step, duration, seed, namespace, record]
  vehicle: [model, vehicle, shadow, autostart, use_sim_time, namespace, remap, record, explore, explore_radius]
  collect: [output, vehicle, duration, amplitude, hold, seed, sim, namespace, remap, use_sim_time]
  passthrough: [output, vehicle, duration, amplitude, hold, seed, sim, autopilot, namespace, remap, use_sim_time]
  ardupilot: [path, model, vehicle, link, shadow, force, system_id, signing_key, namespace, remap, record, reach, explore,
    explore_radius]
  replay: [bag, model, vehicle, output, namespace]
diagnostics:
  [mode, shadow, solver_status, steps, step_time, slowest_step_time, overruns, state_age, rejected_states,
   prediction_error, active_limits, wild_samples, verdict, adaptation, leg, distance_from_line, arrived, exploring]
nodes:  # with format1/dsrv.yaml
  bemp_controller_node:
    parameters:
      [model, vehicle, autostart, shadow, topic_prefix, horizon, dither, plan_speed, setpoint.depth, track.depth, min.pitch, max.pitch,
       min.stern_plane, max.stern_plane, max_rate.stern_plane, effort.stern_plane, smoothing.stern_plane]
    subscribes:
      {odom: nav_msgs/msg/Odometry, setpoint/depth: std_msgs/msg/Float64, reference: trajectory_msgs/msg/JointTrajectory,
       goal_pose: geometry_msgs/msg/PoseStamped, plan: nav_msgs/msg/Path}
    publishes:
      {fin_command: sensor_msgs/msg/JointState, active_setpoint: sensor_msgs/msg/JointState, prediction: nav_msgs/msg/Path,
       /diagnostics: diagnostic_msgs/msg/DiagnosticArray}
  dsrv_sim_node:
    parameters: &simulator
      [preset, period, duration, start.depth, start.pitch, fin_limit, fin_lag, fin_rate, propeller_lag, command_delay,
       command_timeout, position_noise, angle_noise, velocity_noise, rate_noise, dropout, seed, current_north,
       current_east, current_down, trim, lock_step, wait_for, recorded]
    subscribes: {fin_command: sensor_msgs/msg/JointState}
    publishes: {odom: nav_msgs/msg/Odometry}
  auv_sim_node:
    parameters: *simulator
    subscribes: {actuator_command: sensor_msgs/msg/JointState}
    publishes: {odom: nav_msgs/msg/Odometry}
  excitation_node:
    parameters: [vehicle, duration, amplitude, hold, seed]
    subscribes: {odom: nav_msgs/msg/Odometry}
    publishes: {fin_command: sensor_msgs/msg/JointState}
  recorder_node:
    parameters: [vehicle, output]
    subscribes: {}
    publishes: {}
  player_node:
    parameters: [bag, vehicle, output]
    subscribes: {shadow/fin_command: sensor_msgs/msg/JointState}
    publishes: {replay/odom: nav_msgs/msg/Odometry, setpoint/depth: std_msgs/msg/Float64, /clock: rosgraph_msgs/msg/Clock}
