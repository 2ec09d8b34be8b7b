# Each rule must be quiet through an hour of health, passing upsets included, and then fire.
rule_files: [prometheus-alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="grbstation",instance="dish"}', values: 1x60 0x120}
    alert_rule_test:
      - {alertname: GrbStationDown, eval_time: 33m}
      - {alertname: GrbStationDown, eval_time: 59m}
      - alertname: GrbStationDown
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: critical, job: grbstation, instance: dish}
            exp_annotations: {summary: "The station does not answer"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_stage_up{job="grbstation",instance="dish",stage="writer"}', values: 1x60 0x120}
    alert_rule_test:
      - {alertname: GrbStageStalled, eval_time: 33m}
      - {alertname: GrbStageStalled, eval_time: 59m}
      - alertname: GrbStageStalled
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: critical, job: grbstation, instance: dish, stage: writer}
            exp_annotations: {summary: "The writer stage is down or stalled"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_restarts_total{job="grbstation",instance="dish",stage="rhcp",cause="died"}', values: 0x30 1x29 2+1x120}
    alert_rule_test:
      - {alertname: GrbStageRestarting, eval_time: 33m}
      - {alertname: GrbStageRestarting, eval_time: 59m}
      - alertname: GrbStageRestarting
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, stage: rhcp}
            exp_annotations: {summary: "The rhcp stage keeps dying or hanging; the log says why"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_source_state{job="grbstation",instance="dish",source="sdr",channel="0",state="receiving"}', values: 1x30 0 0 1x27 0x120}
    alert_rule_test:
      - {alertname: GrbNotReceiving, eval_time: 33m}
      - {alertname: GrbNotReceiving, eval_time: 59m}
      - alertname: GrbNotReceiving
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: critical, job: grbstation, instance: dish, source: sdr, channel: "0", state: receiving}
            exp_annotations: {summary: "sdr channel 0 receives no products; the status page shows its state"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_esn0_db{job="grbstation",instance="dish",source="sdr",channel="0"}', values: 7.2x60 6.6x120}
      - {series: 'grbstation_esn0_threshold_db{job="grbstation",instance="dish",source="sdr",channel="0"}', values: 6.4x180}
    alert_rule_test:
      - {alertname: GrbLowMargin, eval_time: 33m}
      - {alertname: GrbLowMargin, eval_time: 59m}
      - alertname: GrbLowMargin
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, source: sdr, channel: "0"}
            exp_annotations: {summary: "sdr channel 0 has under 0.5 dB to spare; check the pointing and the feed"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_demodulated_frames_total{job="grbstation",instance="dish",source="sdr",channel="0",result="decoded"}', values: 0+16000x180}
      - {series: 'grbstation_demodulated_frames_total{job="grbstation",instance="dish",source="sdr",channel="0",result="undecodable"}', values: 0+1x60 200+100x120}
    alert_rule_test:
      - {alertname: GrbFramesUndecodable, eval_time: 33m}
      - {alertname: GrbFramesUndecodable, eval_time: 59m}
      - alertname: GrbFramesUndecodable
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, source: sdr, channel: "0"}
            exp_annotations: {summary: "sdr channel 0 loses more than 0.1% of its frames"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_clipped_ratio{job="grbstation",instance="dish",source="sdr",channel="0"}', values: 0.001x60 0.05x120}
    alert_rule_test:
      - {alertname: GrbClipping, eval_time: 33m}
      - {alertname: GrbClipping, eval_time: 59m}
      - alertname: GrbClipping
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, source: sdr, channel: "0"}
            exp_annotations: {summary: "sdr channel 0 is clipping; lower the gain"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_interference_harmful{job="grbstation",instance="dish",source="sdr",channel="0"}', values: 1x180}
      - {series: 'grbstation_locked{job="grbstation",instance="dish",source="sdr",channel="0"}', values: 1x180}
      - {series: 'grbstation_demodulated_frames_total{job="grbstation",instance="dish",source="sdr",channel="0",result="undecodable"}', values: 0x60 0+50x120}
    alert_rule_test:
      - {alertname: GrbInterference, eval_time: 33m}
      - {alertname: GrbInterference, eval_time: 59m}
      - alertname: GrbInterference
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, source: sdr, channel: "0"}
            exp_annotations: {summary: "sdr channel 0 loses frames to interference; the status page shows where it lies"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_losses_total{job="grbstation",instance="dish",stage="sdr",kind="radio_overflows"}', values: 0x50 3x9 4+1x120}
    alert_rule_test:
      - {alertname: GrbInputDropping, eval_time: 33m}
      - {alertname: GrbInputDropping, eval_time: 59m}
      - alertname: GrbInputDropping
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, stage: sdr, kind: radio_overflows}
            exp_annotations: {summary: "sdr keeps dropping input (radio_overflows); check USB, the network and the load"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_events_total{job="grbstation",instance="dish",stage="writer",kind="files"}', values: 0+9x60 540x120}
      - {series: 'grbstation_start_time_seconds{job="grbstation",instance="dish"}', values: 0x180}
    alert_rule_test:
      - {alertname: GrbNoFiles, eval_time: 33m}
      - {alertname: GrbNoFiles, eval_time: 59m}
      - alertname: GrbNoFiles
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: critical, job: grbstation, instance: dish}
            exp_annotations: {summary: "No file has been published for 30 minutes"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_product_last_arrival_timestamp_seconds{job="grbstation",instance="dish",product="GLM-L2-LCFA"}', values: 0+60x60 3600x120}
      - {series: 'grbstation_product_last_arrival_timestamp_seconds{job="grbstation",instance="dish",product="GRB-INFO"}', values: 0x180}
    alert_rule_test:
      - {alertname: GrbProductMissing, eval_time: 33m}
      - {alertname: GrbProductMissing, eval_time: 59m}
      - alertname: GrbProductMissing
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, product: GLM-L2-LCFA}
            exp_annotations: {summary: "No GLM-L2-LCFA for 40 minutes"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_files_total{job="grbstation",instance="dish",quality="complete"}', values: 0+50x180}
      - {series: 'grbstation_files_total{job="grbstation",instance="dish",quality="incomplete"}', values: 0+1x60 70+10x120}
    alert_rule_test:
      - {alertname: GrbFilesIncomplete, eval_time: 33m}
      - {alertname: GrbFilesIncomplete, eval_time: 59m}
      - alertname: GrbFilesIncomplete
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish}
            exp_annotations: {summary: "More than 5% of files are incomplete"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_product_latency_seconds{job="grbstation",instance="dish",product="a"}', values: 3x60 300x120}
      - {series: 'grbstation_product_latency_seconds{job="grbstation",instance="dish",product="b"}', values: 400x180}
    alert_rule_test:
      - {alertname: GrbProductsLate, eval_time: 33m}
      - {alertname: GrbProductsLate, eval_time: 59m}
      - alertname: GrbProductsLate
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish}
            exp_annotations: {summary: "Every product is over two minutes late; check the load and the clock"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_losses_total{job="grbstation",instance="dish",stage="writer",kind="spool_overflow_products"}', values: 0x60 1+1x120}
    alert_rule_test:
      - {alertname: GrbProductsLost, eval_time: 33m}
      - {alertname: GrbProductsLost, eval_time: 59m}
      - alertname: GrbProductsLost
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: critical, job: grbstation, instance: dish, stage: writer, kind: spool_overflow_products}
            exp_annotations: {summary: "writer lost data that had been received (spool_overflow_products)"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_events_total{job="grbstation",instance="dish",kind="write_failures"}', values: 0x60 4+4x120}
    alert_rule_test:
      - {alertname: GrbWritesFailing, eval_time: 33m}
      - {alertname: GrbWritesFailing, eval_time: 59m}
      - alertname: GrbWritesFailing
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: critical, job: grbstation, instance: dish, kind: write_failures}
            exp_annotations: {summary: "Files cannot be written, and wait in the spool"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_disk_free_bytes{job="grbstation",instance="dish",folder="spool"}', values: 5000000000x60 0x120}
    alert_rule_test:
      - {alertname: GrbDiskFull, eval_time: 33m}
      - {alertname: GrbDiskFull, eval_time: 59m}
      - alertname: GrbDiskFull
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: critical, job: grbstation, instance: dish, folder: spool}
            exp_annotations: {summary: "The spool disk has under 1 GB free"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_disk_free_bytes{job="grbstation",instance="dish",folder="output"}', values: 20x60 10x120}
      - {series: 'grbstation_disk_size_bytes{job="grbstation",instance="dish",folder="output"}', values: 1000x180}
      - {series: 'grbstation_disk_min_free_bytes{job="grbstation",instance="dish",folder="output"}', values: 20x180}
    alert_rule_test:
      - {alertname: GrbDiskFilling, eval_time: 33m}
      - {alertname: GrbDiskFilling, eval_time: 59m}
      - alertname: GrbDiskFilling
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, folder: output}
            exp_annotations: {summary: "The output disk is filling, and retention does not make room"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_losses_total{job="grbstation",instance="dish",kind="undelivered_removed"}', values: 0x60 1+1x120}
    alert_rule_test:
      - {alertname: GrbUndeliveredRemoved, eval_time: 33m}
      - {alertname: GrbUndeliveredRemoved, eval_time: 59m}
      - alertname: GrbUndeliveredRemoved
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: critical, job: grbstation, instance: dish, kind: undelivered_removed}
            exp_annotations: {summary: "Files will never be delivered (undelivered_removed)"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_queue_depth{job="grbstation",instance="dish",queue="delivery_waiting"}', values: 30x60 900x120}
    alert_rule_test:
      - {alertname: GrbDeliveryBacklog, eval_time: 33m}
      - {alertname: GrbDeliveryBacklog, eval_time: 59m}
      - alertname: GrbDeliveryBacklog
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, queue: delivery_waiting}
            exp_annotations: {summary: "More than 200 files wait for delivery"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_losses_total{job="grbstation",instance="dish",kind="hook_failed"}', values: 0x60 1+1x120}
    alert_rule_test:
      - {alertname: GrbOutputFailing, eval_time: 33m}
      - {alertname: GrbOutputFailing, eval_time: 59m}
      - alertname: GrbOutputFailing
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, kind: hook_failed}
            exp_annotations: {summary: "An output keeps failing (hook_failed)"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_events_total{job="grbstation",instance="dish",kind="suvi_statistics_mismatches"}', values: 0x60 1+1x120}
    alert_rule_test:
      - {alertname: GrbSuviStatistics, eval_time: 33m}
      - {alertname: GrbSuviStatistics, eval_time: 59m}
      - alertname: GrbSuviStatistics
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, kind: suvi_statistics_mismatches}
            exp_annotations: {summary: "SUVI's pixels disagree with the statistics in its metadata"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_events_total{job="grbstation",instance="dish",kind="unknown_apid_payloads"}', values: 0x60 1+1x120}
    alert_rule_test:
      - {alertname: GrbBroadcastChanged, eval_time: 33m}
      - {alertname: GrbBroadcastChanged, eval_time: 59m}
      - alertname: GrbBroadcastChanged
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: info, job: grbstation, instance: dish, kind: unknown_apid_payloads}
            exp_annotations: {summary: "NOAA sends something new (unknown_apid_payloads), which is kept in GRB-UNKNOWN files"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_losses_total{job="grbstation",instance="dish",kind="skipped_composites"}', values: 0x10 1x70 2+1x120}
    alert_rule_test:
      - {alertname: GrbCompositesLost, eval_time: 35m}
      - {alertname: GrbCompositesLost, eval_time: 75m}
      - alertname: GrbCompositesLost
        eval_time: 3h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, kind: skipped_composites}
            exp_annotations: {summary: "Composites keep being lost (skipped_composites); ask for fewer, or read the log"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_events_total{job="grbstation",instance="dish",kind="web_requests_failed"}', values: 0x10 1x70 2+1x120}
    alert_rule_test:
      - {alertname: GrbWebFailing, eval_time: 35m}
      - {alertname: GrbWebFailing, eval_time: 75m}
      - alertname: GrbWebFailing
        eval_time: 3h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, kind: web_requests_failed}
            exp_annotations: {summary: "The web service keeps turning requests away (web_requests_failed)"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_events_total{job="grbstation",instance="dish",stage="backfill",kind="backfill_outages"}', values: 0x10 3x70 4x9 5x9 6x9 7x9 8x9 9x9 10x9 11x9 12x9 13x9 14x9 15x9}
    alert_rule_test:
      - {alertname: GrbBackfillHeldUp, eval_time: 25m}
      - {alertname: GrbBackfillHeldUp, eval_time: 75m}
      - alertname: GrbBackfillHeldUp
        eval_time: 3h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, stage: backfill, kind: backfill_outages}
            exp_annotations: {summary: "Backfill cannot list the bucket or write; the log says why"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_events_total{job="grbstation",instance="dish",stage="backfill",kind="backfill_bad_files"}', values: 0x10 1x59 2x59 3x60}
    alert_rule_test:
      - {alertname: GrbBackfillBadFiles, eval_time: 33m}
      - {alertname: GrbBackfillBadFiles, eval_time: 2h}
      - alertname: GrbBackfillBadFiles
        eval_time: 3h
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, stage: backfill, kind: backfill_bad_files}
            exp_annotations: {summary: "Backfill keeps meeting bad files; the log names them"}

  - interval: 1m
    input_series:
      - {series: 'grbstation_events_total{job="grbstation",instance="dish",stage="supervisor",kind="refused_reloads"}', values: 0x60 1x120}
    alert_rule_test:
      - {alertname: GrbReloadRefused, eval_time: 59m}
      - alertname: GrbReloadRefused
        eval_time: 70m
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, stage: supervisor, kind: refused_reloads}
            exp_annotations: {summary: "New settings were refused, and the old ones still run; see grbstation check-config and the log"}
      - {alertname: GrbReloadRefused, eval_time: 130m}

  - interval: 1m
    input_series:
      - {series: 'grbstation_events_total{job="grbstation",instance="dish",stage="writer",kind="clock_leaps"}', values: 0x70 1x120}
      - {series: 'grbstation_start_time_seconds{job="grbstation",instance="dish"}', values: 0x190}
    alert_rule_test:
      - {alertname: GrbClockLeapt, eval_time: 59m}
      - alertname: GrbClockLeapt
        eval_time: 80m
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, stage: writer, kind: clock_leaps}
            exp_annotations: {summary: "The station's clock has leapt; check its time server and battery"}
      - {alertname: GrbClockLeapt, eval_time: 140m}

  - interval: 1m
    input_series:
      - {series: 'grbstation_events_total{job="grbstation",instance="dish",stage="writer",kind="clock_leaps"}', values: _x60 1x120}
      - {series: 'grbstation_start_time_seconds{job="grbstation",instance="dish"}', values: _x60 3600x120}
    alert_rule_test:
      - {alertname: GrbClockLeapt, eval_time: 59m}
      - alertname: GrbClockLeapt
        eval_time: 70m
        exp_alerts:
          - exp_labels: {severity: warning, job: grbstation, instance: dish, stage: writer, kind: clock_leaps}
            exp_annotations: {summary: "The station's clock has leapt; check its time server and battery"}
      - {alertname: GrbClockLeapt, eval_time: 130m}
