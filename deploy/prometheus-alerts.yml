# Example alerts for `unripple serve`, scraped as the job "unripple".
# docs/reference/alerts.md says what to do about each.
groups:
  - name: unripple
    rules:
      - alert: UnrippleDown
        expr: up{job="unripple"} == 0 or absent(up{job="unripple"})
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "The service does not answer"}
      - alert: UnrippleUnhealthy
        expr: unripple_check_ok == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "The service's {{ $labels.check }} is failing"}
      - alert: UnrippleSiteNotDriven
        expr: max by (site) (unripple_site_driven) == 0
        for: 20m
        labels: {severity: critical}
        annotations: {summary: "No instance drives {{ $labels.site }}"}
      - alert: UnripplePlanStale
        expr: time() - max by (site) (unripple_plan_timestamp_seconds) > 45 * 60
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.site }} has had no new plan for 45 minutes"}
      - alert: UnrippleOverload
        expr: abs(unripple_load_watts) > unripple_rating_watts and time() - unripple_load_timestamp_seconds < 75 * 60
        for: 15m
        labels: {severity: critical}
        annotations: {summary: "The load of {{ $labels.site }} is beyond its rating"}
      - alert: UnripplePlannedOverload
        expr: unripple_plan_peak_watts > unripple_rating_watts or on (site) unripple_attention{code="limit"}
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "The plan of {{ $labels.site }} peaks beyond its rating or its limit"}
      - alert: UnrippleFallback
        expr: unripple_plan_fallback == 1
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }} runs on a fallback plan"}
      - alert: UnrippleSolvesFailing
        expr: increase(unripple_solve_failures_total[6h]) > 3
        labels: {severity: warning}
        annotations: {summary: "Solves of {{ $labels.site }} keep failing"}
      - alert: UnrippleBoardsOffline
        expr: unripple_boards_online < unripple_boards
        for: 2h
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }} has boards offline"}
      - alert: UnrippleBoardsInFallback
        expr: unripple_boards_in_fallback > 0
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }} has boards that follow no schedule"}
      - alert: UnrippleDataTrouble
        expr: unripple_attention{code=~"transformer_silent|meter|readings_refused|weather_stale", severity!="note"}
        for: 90m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }} lacks good data: {{ $labels.code }}"}
      - alert: UnrippleContractMismatch
        expr: unripple_attention{code="contract_mismatch"}
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "A board of {{ $labels.site }} holds another contract than site.toml"}
      - alert: UnrippleShelly
        expr: unripple_attention{code="shelly"}
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "A Shelly of {{ $labels.site }} does not do as it is told"}
      - alert: UnrippleCharger
        expr: unripple_attention{code="charger"}
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "A charger of {{ $labels.site }} is offline or does not obey, or its car has stopped short"}
      - alert: UnrippleLeftPaused
        expr: unripple_site_paused == 1
        for: 24h
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }} has been paused for a day"}
