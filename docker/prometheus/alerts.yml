# Alerts on robots leave out `instance`, so that they go on when a session moves to another node.
groups:
  - name: mins-robots
    rules:
      - alert: MinsRobotLost
        expr: max by (session) (mins_session_status{status="lost"} == 1 and on (session) mins_session_sockets > 0)
        for: 10s
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.session }} is lost. Bring back a sensor that is silent or rejected.'
      - alert: MinsRobotNotTracking
        expr: >-
          max by (session, status)
          (mins_session_status{status=~"initializing|deadReckoning"} == 1 and on (session) mins_session_sockets > 0)
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.session }} stays {{ $labels.status }}. Its health says what is missing.'
      # Set these two limits to what your robots need. In a local frame the sigma grows with every metre, and is left out.
      - alert: MinsRobotUncertain
        expr: >-
          max by (session) (
            (mins_session_position_sigma_meters{axis="horizontal", frame="enu"} > 5
              or mins_session_position_sigma_meters{axis="horizontal", frame="map"} > 0.5)
            and on (session) mins_session_sockets > 0
          )
        for: 30s
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.session }} knows its position only to {{ $value | printf "%.1f" }} m. Check its GNSS or its map.'
      - alert: MinsRobotKeepsResetting
        expr: sum by (session) (increase(mins_session_resets_total[10m])) >= 3
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.session }} keeps starting again or jumping. Its events say why.'
      - alert: MinsRobotStalled
        expr: max by (session) (changes(mins_session_time_seconds[30s]) == 0 and mins_session_sockets > 0)
        for: 30s
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.session }} is connected, and its IMU has stopped.'
      - alert: MinsRobotDisconnected
        expr: max by (session) (mins_session_sockets) == 0 and max by (session) (max_over_time(mins_session_sockets[10m])) > 0
        for: 1m
        labels: { severity: info }
        annotations:
          summary: '{{ $labels.session }} has disconnected.'
      - alert: MinsDiagnosis
        expr: max by (session, sensor, code) (mins_session_diagnosis)
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.session }} has the diagnosis {{ $labels.code }}. Its health has the fix.'
      - alert: MinsBadPackets
        expr: sum by (session) (rate(mins_session_bad_packets_total[2m])) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.session }} keeps sending packets that are refused. The replies on its socket say why.'

  - name: mins-server
    rules:
      - alert: MinsDown
        expr: up{job="mins"} == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is down, or refuses Prometheus's token."
      - alert: MinsSlow
        expr: histogram_quantile(0.99, sum by (instance, le) (rate(mins_frame_latency_seconds_bucket[2m]))) > 0.1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} takes over 0.1 s for one frame in a hundred.'
      - alert: MinsWorkerOverloaded
        expr: max by (instance) (mins_worker_load) > 0.9
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'A worker of {{ $labels.instance }} can hardly keep up. Add cores or nodes.'
      - alert: MinsFull
        expr: increase(mins_sessions_refused_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} is full, and has refused new sessions.'
      - alert: MinsCheckpointsFailing
        expr: mins_sessions_unsaved > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot store checkpoints. Its /readyz says why.'
      # A refused block is tried again with each checkpoint. `for` outlasts the window, so a short fault does not fire.
      - alert: MinsHistoryFailing
        expr: increase(mins_history_failures_total[3m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} cannot store history, so tracks will have gaps. Its log says why.'
      - alert: MinsStorageDamaged
        expr: increase(mins_storage_damaged_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has found a damaged record, checkpoint or map. Its log names it.'
      - alert: MinsCrashes
        expr: increase(mins_worker_deaths_total[15m]) + increase(mins_estimator_failures_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: 'A worker or an estimator of {{ $labels.instance }} has failed. Its log has the cause.'

  # One server has none of these metrics, so there they never fire.
  - name: mins-cluster
    rules:
      - alert: MinsClusterDisconnected
        expr: mins_cluster_connected == 0
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot reach NATS.'
      - alert: MinsClusterNodesMissing
        expr: max by (job) (mins_cluster_nodes) < count by (job) (up)
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: 'The cluster has {{ $value }} nodes, which is fewer than Prometheus has targets.'
      - alert: MinsClusterLeasesLost
        expr: increase(mins_cluster_leases_lost_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has lost leases. Look for pauses, overload or a poor link to NATS.'
