slice_name: Shortage by hour
description: By the local hour in which requests start. Riders without a seat are unserved, missed or still waiting.
viz_type: echarts_timeseries_bar
params:
  viz_type: echarts_timeseries_bar
  x_axis: hour
  xAxisForceCategorical: true
  x_axis_sort: hour
  x_axis_sort_asc: true
  x_axis_title: Local hour
  x_axis_title_margin: 30
  metrics: [total_without_a_seat, total_unbooked_drivers]
  show_legend: true
  y_axis_format: ",d"
  rich_tooltip: true
  row_limit: 10000
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
dataset_uuid: 480d2c69-190b-5a34-95c7-772b2d46cba6
uuid: 5303d30a-0994-554b-8862-cf718a5c2a09
version: 1.0.0
