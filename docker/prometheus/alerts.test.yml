# promtool test rules alerts.test.yml. Each alert is quiet at the first time, and fires at the second.
rule_files: [alerts.yml]
evaluation_interval: 15s

tests:
  - name: a robot is lost, unless it has left
    interval: 15s
    input_series:
      - series: mins_session_status{job="mins",instance="a:8080",session="r",status="lost"}
        values: 0x3 1x8
      - series: mins_session_sockets{job="mins",instance="a:8080",session="r"}
        values: 1x12
      - series: mins_session_status{job="mins",instance="a:8080",session="gone",status="lost"}
        values: 1x12
      - series: mins_session_sockets{job="mins",instance="a:8080",session="gone"}
        values: 0x12
    alert_rule_test:
      - { alertname: MinsRobotLost, eval_time: 45s }
      - alertname: MinsRobotLost
        eval_time: 1m30s
        exp_alerts:
          - exp_labels: { severity: critical, session: r }
            exp_annotations:
              summary: r is lost. Bring back a sensor that is silent or rejected.

  - name: a robot stays without aiding, and another only for a moment
    interval: 15s
    input_series:
      - series: mins_session_status{job="mins",instance="a:8080",session="r",status="deadReckoning"}
        values: 1x12
      - series: mins_session_sockets{job="mins",instance="a:8080",session="r"}
        values: 1x12
      - series: mins_session_status{job="mins",instance="a:8080",session="brief",status="deadReckoning"}
        values: 0x5 1x2 0x4
      - series: mins_session_sockets{job="mins",instance="a:8080",session="brief"}
        values: 1x12
    alert_rule_test:
      - { alertname: MinsRobotNotTracking, eval_time: 45s }
      - alertname: MinsRobotNotTracking
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, session: r, status: deadReckoning }
            exp_annotations:
              summary: r stays deadReckoning. Its health says what is missing.

  - name: a position grows uncertain, by the limit of its frame
    interval: 15s
    input_series:
      - series: mins_session_position_sigma_meters{instance="a:8080",session="car",frame="enu",axis="horizontal"}
        values: 1x3 8x8
      - series: mins_session_position_sigma_meters{instance="a:8080",session="car",frame="enu",axis="vertical"}
        values: 20x12
      - series: mins_session_position_sigma_meters{instance="a:8080",session="amr",frame="map",axis="horizontal"}
        values: 0.1x3 1x8
      - series: mins_session_position_sigma_meters{instance="a:8080",session="rover",frame="local",axis="horizontal"}
        values: 30x12
      - series: mins_session_position_sigma_meters{instance="a:8080",session="gone",frame="enu",axis="horizontal"}
        values: 30x12
      - series: mins_session_sockets{instance="a:8080",session="car"}
        values: 1x12
      - series: mins_session_sockets{instance="a:8080",session="amr"}
        values: 1x12
      - series: mins_session_sockets{instance="a:8080",session="rover"}
        values: 1x12
      - series: mins_session_sockets{instance="a:8080",session="gone"}
        values: 0x12
    alert_rule_test:
      - { alertname: MinsRobotUncertain, eval_time: 1m }
      - alertname: MinsRobotUncertain
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, session: car }
            exp_annotations:
              summary: car knows its position only to 8.0 m. Check its GNSS or its map.
          - exp_labels: { severity: warning, session: amr }
            exp_annotations:
              summary: amr knows its position only to 1.0 m. Check its GNSS or its map.

  - name: a robot resets for the third time in ten minutes
    interval: 1m
    input_series:
      - series: mins_session_resets_total{instance="a:8080",session="r"}
        values: 7x10 8 8 9 9 10x3
    alert_rule_test:
      - { alertname: MinsRobotKeepsResetting, eval_time: 14m }
      - alertname: MinsRobotKeepsResetting
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, session: r }
            exp_annotations:
              summary: r keeps starting again or jumping. Its events say why.

  - name: a connected robot's time stops
    interval: 15s
    input_series:
      - series: mins_session_time_seconds{job="mins",instance="a:8080",session="r"}
        values: 0+15x4 60x8
      - series: mins_session_sockets{job="mins",instance="a:8080",session="r"}
        values: 1x12
      - series: mins_session_time_seconds{job="mins",instance="a:8080",session="gone"}
        values: 60x12
      - series: mins_session_sockets{job="mins",instance="a:8080",session="gone"}
        values: 0x12
    alert_rule_test:
      - { alertname: MinsRobotStalled, eval_time: 1m }
      - alertname: MinsRobotStalled
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, session: r }
            exp_annotations:
              summary: r is connected, and its IMU has stopped.

  - name: a robot leaves, and another never came
    interval: 15s
    input_series:
      - series: mins_session_sockets{job="mins",instance="a:8080",session="r"}
        values: 1x3 0x8
      - series: mins_session_sockets{job="mins",instance="a:8080",session="new"}
        values: 0x12
    alert_rule_test:
      - { alertname: MinsRobotDisconnected, eval_time: 1m30s }
      - alertname: MinsRobotDisconnected
        eval_time: 2m30s
        exp_alerts:
          - exp_labels: { severity: info, session: r }
            exp_annotations:
              summary: r has disconnected.

  - name: a diagnosis stands while its session moves to another node
    interval: 15s
    input_series:
      - series: mins_session_diagnosis{job="mins",instance="a:8080",session="r",sensor="wheel",code="wheel_unit"}
        values: 1x2 stale
      - series: mins_session_diagnosis{job="mins",instance="b:8080",session="r",sensor="wheel",code="wheel_unit"}
        values: _x3 1x8
    alert_rule_test:
      - { alertname: MinsDiagnosis, eval_time: 45s }
      - alertname: MinsDiagnosis
        eval_time: 1m15s
        exp_alerts:
          - exp_labels: { severity: warning, session: r, sensor: wheel, code: wheel_unit }
            exp_annotations:
              summary: r has the diagnosis wheel_unit. Its health has the fix.

  - name: bad packets go on, or come once
    interval: 15s
    input_series:
      - series: mins_session_bad_packets_total{job="mins",instance="a:8080",session="r"}
        values: 0+1x40
      - series: mins_session_bad_packets_total{job="mins",instance="a:8080",session="once"}
        values: 0 9x40
    alert_rule_test:
      - { alertname: MinsBadPackets, eval_time: 4m }
      - alertname: MinsBadPackets
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, session: r }
            exp_annotations:
              summary: r keeps sending packets that are refused. The replies on its socket say why.

  - name: a server goes down
    interval: 15s
    input_series:
      - series: up{job="mins",instance="a:8080"}
        values: 1x3 0x8
    alert_rule_test:
      - { alertname: MinsDown, eval_time: 1m15s }
      - alertname: MinsDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, job: mins, instance: 'a:8080' }
            exp_annotations:
              summary: a:8080 is down, or refuses Prometheus's token.

  - name: frames become slow
    interval: 15s
    input_series:
      - series: mins_frame_latency_seconds_bucket{job="mins",instance="a:8080",session="r",le="0.1"}
        values: 0+100x28 2890+90x40
      - series: mins_frame_latency_seconds_bucket{job="mins",instance="a:8080",session="r",le="1"}
        values: 0+100x69
      - series: mins_frame_latency_seconds_bucket{job="mins",instance="a:8080",session="r",le="+Inf"}
        values: 0+100x69
    alert_rule_test:
      - { alertname: MinsSlow, eval_time: 7m }
      - alertname: MinsSlow
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, instance: 'a:8080' }
            exp_annotations:
              summary: a:8080 takes over 0.1 s for one frame in a hundred.

  - name: one worker is overloaded
    interval: 15s
    input_series:
      - series: mins_worker_load{job="mins",instance="a:8080",worker="0"}
        values: 0.95x30
      - series: mins_worker_load{job="mins",instance="a:8080",worker="1"}
        values: 0.1x30
    alert_rule_test:
      - { alertname: MinsWorkerOverloaded, eval_time: 4m }
      - alertname: MinsWorkerOverloaded
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, instance: 'a:8080' }
            exp_annotations:
              summary: A worker of a:8080 can hardly keep up. Add cores or nodes.

  - name: a session is refused
    interval: 15s
    input_series:
      - series: mins_sessions_refused_total{job="mins",instance="a:8080"}
        values: 0x4 1x8
    alert_rule_test:
      - { alertname: MinsFull, eval_time: 1m }
      - alertname: MinsFull
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, job: mins, instance: 'a:8080' }
            exp_annotations:
              summary: a:8080 is full, and has refused new sessions.

  - name: checkpoints fail
    interval: 15s
    input_series:
      - series: mins_sessions_unsaved{job="mins",instance="a:8080"}
        values: 0 2x8
    alert_rule_test:
      - { alertname: MinsCheckpointsFailing, eval_time: 1m }
      - alertname: MinsCheckpointsFailing
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, job: mins, instance: 'a:8080' }
            exp_annotations:
              summary: a:8080 cannot store checkpoints. Its /readyz says why.

  - name: the history store keeps failing on one server, and fails once on another
    interval: 15s
    input_series:
      - series: mins_history_failures_total{job="mins",instance="a:8080"}
        values: 0x4 5+5x24 125x16
      - series: mins_history_failures_total{job="mins",instance="b:8080"}
        values: 0x4 1x41
    alert_rule_test:
      - { alertname: MinsHistoryFailing, eval_time: 5m }
      - alertname: MinsHistoryFailing
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: mins, instance: 'a:8080' }
            exp_annotations:
              summary: a:8080 cannot store history, so tracks will have gaps. Its log says why.
      - { alertname: MinsHistoryFailing, eval_time: 11m }

  - name: damage is found
    interval: 15s
    input_series:
      - series: mins_storage_damaged_total{job="mins",instance="a:8080"}
        values: 0x4 1x8
    alert_rule_test:
      - { alertname: MinsStorageDamaged, eval_time: 1m }
      - alertname: MinsStorageDamaged
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, job: mins, instance: 'a:8080' }
            exp_annotations:
              summary: a:8080 has found a damaged record, checkpoint or map. Its log names it.

  - name: an estimator throws
    interval: 15s
    input_series:
      - series: mins_worker_deaths_total{job="mins",instance="a:8080"}
        values: 0x12
      - series: mins_estimator_failures_total{job="mins",instance="a:8080"}
        values: 0x4 1x8
    alert_rule_test:
      - { alertname: MinsCrashes, eval_time: 1m }
      - alertname: MinsCrashes
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, job: mins, instance: 'a:8080' }
            exp_annotations:
              summary: A worker or an estimator of a:8080 has failed. Its log has the cause.

  - name: a node loses NATS
    interval: 15s
    input_series:
      - series: mins_cluster_connected{job="mins",instance="a:8080"}
        values: 1x4 0x8
    alert_rule_test:
      - { alertname: MinsClusterDisconnected, eval_time: 1m }
      - alertname: MinsClusterDisconnected
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, job: mins, instance: 'a:8080' }
            exp_annotations:
              summary: a:8080 cannot reach NATS.

  - name: a node leaves the cluster
    interval: 15s
    input_series:
      - series: mins_cluster_nodes{job="mins",instance="a:8080"}
        values: 2x6 1x12
      - series: up{job="mins",instance="a:8080"}
        values: 1x18
      - series: up{job="mins",instance="b:8080"}
        values: 1x18
    alert_rule_test:
      - { alertname: MinsClusterNodesMissing, eval_time: 1m30s }
      - alertname: MinsClusterNodesMissing
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, job: mins }
            exp_annotations:
              summary: The cluster has 1 nodes, which is fewer than Prometheus has targets.

  - name: a lease is lost
    interval: 15s
    input_series:
      - series: mins_cluster_leases_lost_total{job="mins",instance="a:8080"}
        values: 0x4 1x8
    alert_rule_test:
      - { alertname: MinsClusterLeasesLost, eval_time: 1m }
      - alertname: MinsClusterLeasesLost
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, job: mins, instance: 'a:8080' }
            exp_annotations:
              summary: a:8080 has lost leases. Look for pauses, overload or a poor link to NATS.
