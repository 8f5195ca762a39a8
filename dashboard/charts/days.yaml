slice_name: Day by day
description: The totals of each day, the latest first.
viz_type: table
params:
  viz_type: table
  query_mode: aggregate
  groupby: [service_date]
  metrics: [total_requested, total_matched, share_served, total_cars, total_fares]
  timeseries_limit_metric: latest_day
  order_desc: true
  table_timestamp_format: "%a %d %b %Y"
  show_cell_bars: false
  row_limit: 1000
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
dataset_uuid: 1bca35d7-ab4f-590b-ab3f-5ce63787519c
uuid: 6324aa0d-82c4-5591-aadd-8386180c8657
version: 1.0.0
