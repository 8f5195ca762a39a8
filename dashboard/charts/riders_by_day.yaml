slice_name: Riders by day
description: What became of each day's requests.
viz_type: echarts_timeseries_bar
params:
  viz_type: echarts_timeseries_bar
  x_axis: service_date
  time_grain_sqla: null  # A grain would make the date a timestamptz, which Superset shows in UTC.
  x_axis_time_format: "%a %d %b"
  tooltipTimeFormat: "%a %d %b %Y"
  metrics: [total_matched, total_unserved, total_missed, total_waiting, total_cancelled, total_not_needed]
  stack: Stack
  sort_series_type: sum
  show_legend: true
  y_axis_format: ",d"
  rich_tooltip: true
  row_limit: 10000
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
dataset_uuid: 1bca35d7-ab4f-590b-ab3f-5ce63787519c
uuid: e9b881b8-99b7-5745-9e20-833286e7106b
version: 1.0.0
