slice_name: Planned km saved by day
description: Plans, not observed trips.
viz_type: echarts_timeseries_bar
params:
  viz_type: echarts_timeseries_bar
  x_axis: service_date
  time_grain_sqla: null  # A grain would make the date a timestamptz, which Superset shows in UTC.
  x_axis_time_format: "%a %d %b"
  tooltipTimeFormat: "%a %d %b %Y"
  metrics: [total_km]
  show_legend: false
  y_axis_format: ",d"
  rich_tooltip: true
  row_limit: 10000
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
dataset_uuid: 417e3634-0aea-5bbd-86f7-f0eaaf79c41b
uuid: bd7b4057-f2b2-53ee-a88f-f480e870bb98
version: 1.0.0
